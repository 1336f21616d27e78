// Package typetest sets up hosts for the tests of Types, so that the generator and
// both bridges are tried on the same ones.
package typetest

import (
	"context"
	"encoding/json"
	"fmt"
	"image"
	"log/slog"
	"math/big"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// A Page is what the hooks of Site pass around.
type Page struct {
	Title   string    `json:"title"`
	Tags    []string  `json:"tags"`
	Author  *User     `json:"author"`
	Summary string    `json:"summary,omitempty"`
	Date    time.Time `json:"date"`
	Body    []byte    `json:"body"`
	Related []*Page   `json:"related"`
	Token   string    `json:"-"`
}

// A User has no tags.
type User struct {
	Name string
	ID   int64
}

// Log is exposed as a global.
type Log interface {
	Info(message string, values ...any)
	URLFor(ctx context.Context, page Page) (string, error)
}

type log struct{}

func (log) Info(string, ...any)                              {}
func (log) URLFor(_ context.Context, p Page) (string, error) { return "/" + p.Title, nil }

// Site returns a host as people set one up, and the options of its scripts.
func Site(t *testing.T) (*dispatch.Dispatcher, []script.Option) {
	d := dispatch.New(dispatch.WithLogger(slog.New(slog.DiscardHandler))) // page.title is deprecated
	require.NoError(t, dispatch.Define[func(*Page) *Page](d, "page.render", dispatch.About{
		Doc: "Runs for each page before it is written.\nReturn the page, or edit it.", Params: []string{"page"},
	}))
	require.NoError(t, dispatch.Define[func(title string, page Page) string](d, "page.title", dispatch.About{
		Params: []string{"title", "page"}, Deprecated: "Use page.render.",
	}))
	require.NoError(t, dispatch.Define[func(...string)](d, "page.done", dispatch.About{}))
	on(t, d, "site.user", func(context.Context, int64) (*User, error) { return &User{"Ada", 1}, nil })
	on(t, d, "site.user", func(name string) User { return User{Name: name} })
	on(t, d, "site.user", func(dispatch.AnyID, ...any) {})
	on(t, d, "site.save", func(Page, bool) {}, dispatch.Defaults(false))
	on(t, d, "site.cut", strings.Cut)
	on(t, d, "site.map", strings.Map)
	on(t, d, "site.counter", func() func(by int) int { return func(by int) int { return by } })
	on(t, d, "admin.wipe", func() {})
	on(t, d, dispatch.ByType, func(User) {})
	return d, []script.Option{
		script.AllowSend(dispatch.Pattern("site.*"), "page.title", "note", dispatch.ByType),
		script.AllowListen(dispatch.Pattern("page.**"), "own"),
		script.WithGlobal("log", dispatch.Expose[Log](log{})),
		script.WithGlobal("slug", strings.ToLower),
		script.WithGlobal("settings", map[string]any{"draft": true, "feed": map[string]any{"size": 20}, "skip": []any{"a"}}),
	}
}

func on(t *testing.T, d *dispatch.Dispatcher, id, fn any, opts ...dispatch.HandlerOption) {
	_, err := d.On(id, fn, opts...)
	require.NoError(t, err)
}

// Awkward is text that would end a comment or a string, or begin a tag, in either
// language. If it became code, that code would set the global escaped.
const Awkward = "*/ declare const escaped: 1; /* ]] `${x}` \\\" '\r escaped = 1\u2028escaped = 1\n@class x\n| y \x1b[2J"

// AwkwardID is Awkward as an id that a script can use.
var AwkwardID = strings.ReplaceAll(Awkward, "*", "")

type (
	// Date has the name of a type that the declarations use.
	Date struct{ Day int }
	// Point has the name of a type in another package.
	Point struct{ At image.Point }
	// A Box has a name that is no identifier.
	Box[T any] struct{ Content T }
	tree       []tree
	level      int
	base       struct{ Inherited bool }
	oddities   struct {
		*base
		Inner   Date            `json:"inner" mapstructure:",squash"`
		Spaced  int             `mapstructure:"a b\"*/"`
		New     func()          `json:"new"`
		End     Box[*User]      `json:"end"`
		Private struct{ N int } `json:"private"`
		Quoted  int             `json:"quoted,string"`
		Fixed   int             `json:"fixed" mapstructure:"-"`
		Rest    map[string]any  `json:"rest" mapstructure:",remain"`
	}
)

// Odd returns a host whose names and types are as awkward as can be.
func Odd(t *testing.T) (*dispatch.Dispatcher, []script.Option) {
	d := dispatch.New(
		dispatch.WithText(),
		dispatch.WithRule(func(string) (level, error) { return 0, nil }),
		dispatch.WithPlain(func(level) (any, error) { return "high", nil }),
	)
	require.NoError(t, dispatch.Define[func(_, _, _, _, _ int)](d, AwkwardID, dispatch.About{
		Doc: Awkward, Deprecated: Awkward, Params: []string{"function", "id", "1st", Awkward, "é"},
	}))
	on(t, d, "names", func(oddities, Date, Point, tree) {})
	on(t, d, "forms", func(level, time.Duration, *big.Int, json.Number, json.RawMessage, netip.Addr, map[int]float32) {})
	on(t, d, "interfaces", func(error, fmt.Stringer, dispatch.Func, []func(int) *User, ...*int) {})
	on(t, d, "overloads", func(int) {})
	on(t, d, "overloads", func(string, bool) {})
	on(t, d, "a*b", func() {})
	on(t, d, 7, func() {})
	on(t, d, dispatch.ByType, func(float64) {}, dispatch.ForKey(dispatch.KeyFor[func(int8)]()))
	all := []any{AwkwardID, dispatch.Pattern("**"), dispatch.Pattern("`${x}\\.*"), dispatch.ByType}
	return d, []script.Option{
		script.AllowSend(all...), script.AllowListen(all...),
		script.WithGlobal(Awkward, nil),
		script.WithGlobal("in", map[string]any{}),
		script.WithGlobal("objects", map[string]dispatch.Object{Awkward: dispatch.Expose[fmt.Stringer](time.March)}),
		script.WithGlobal("rows", []any{map[string]any{"a": 1}}),
	}
}
