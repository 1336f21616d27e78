package convert_test

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"net/url"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

// A field puts a T where its own rules for whole arguments do not apply.
type field[T any] struct{ V T }

func in(v any) object { return object{"v": v} }

func TestConvertTakesEitherFormForTheStringOption(t *testing.T) {
	type tagged struct {
		ID    int64         `json:"id,string"`
		On    *bool         `json:"on,string"`
		Ratio float32       `json:"ratio,string"`
		Name  string        `json:"name,string"`
		Wait  time.Duration `json:"wait,string"`
		Plain int           `json:"plain"`
	}
	checkConversions(t, dispatch.New(),
		becomes("text", object{"id": "9007199254740993", "on": "true", "ratio": "0.1"}, tagged{ID: 1<<53 + 1, On: new(true), Ratio: 0.1}),
		becomes("the values themselves", object{"id": 42, "on": false}, tagged{ID: 42, On: new(false)}),
		becomes("null in quotes", object{"on": "null"}, tagged{}),
		becomes("text keeps its own quotes", object{"name": `"a"`}, tagged{Name: `"a"`}),
		neverBecomes[tagged]("no fraction is lost", object{"id": "1.5"}, dispatch.ErrValue, ".id", "fraction"),
		neverBecomes[tagged]("a duration still needs a unit", object{"wait": "15"}, dispatch.ErrValue, ".wait"),
		neverBecomes[tagged]("other fields take no text", object{"plain": "1"}, dispatch.ErrType, ".plain"),
	)
}

func TestTheStringOptionWritesTextOnlyOnRequest(t *testing.T) {
	v := struct {
		A int64      `json:",string"`
		B *bool      `json:",string"`
		C *uint8     `json:",string"`
		D float32    `json:",string"`
		E slog.Level `json:",string"`
		G int
	}{1<<53 + 1, new(true), nil, 0.1, slog.LevelWarn, 2}
	c := convert.Of(dispatch.New())
	want, err := json.Marshal(v)
	require.NoError(t, err)
	got, err := c.JSON(v, convert.Form{Quoted: true})
	require.NoError(t, err)
	assert.Equal(t, string(want), string(got))

	got, err = c.JSON(v, convert.Form{})
	require.NoError(t, err)
	assert.Contains(t, string(got), `"A":9007199254740993,"B":true`)

	v.D = float32(math.NaN())
	_, err = c.Plain(v, convert.Form{Quoted: true})
	assert.ErrorIs(t, err, dispatch.ErrValue)
}

func TestConvertCollectsWhatRemains(t *testing.T) {
	type open struct {
		Name string
		Rest object `mapstructure:",remain"`
	}
	type hidden struct {
		Counts map[string]int8 `json:"-" mapstructure:",remain"`
	}
	own := object{"a": 1}
	plain, err := dispatch.Plain(open{"n", object{"a": true}})
	require.NoError(t, err)
	for _, d := range []*dispatch.Dispatcher{dispatch.New(), dispatch.New(dispatch.WithIgnoreUnknownKeys())} {
		checkConversions(t, d,
			becomes("unknown keys", object{"name": "n", "a": 1, "b": nil}, open{"n", object{"a": 1, "b": nil}}),
			becomes("none", object{"name": "n"}, open{Name: "n"}),
			becomes("its own key, as Plain writes it", plain, open{"n", object{"a": true}}),
			becomes("both", object{"Rest": own, "b": 2}, open{Rest: object{"a": 1, "b": 2}}),
			becomes("a key that only has its name", object{"rest": 5}, open{Rest: object{"rest": 5}}),
			becomes("in an embedded struct", object{"a": 1}, struct{ open }{open{Rest: object{"a": 1}}}),
			becomes("converted, and hidden from JSON", object{"a": 1.0}, hidden{map[string]int8{"a": 1}}),
			neverBecomes[hidden]("without loss", object{"a": 300}, dispatch.ErrValue, ".a", "overflows"),
			neverBecomes[open]("one key twice", object{"Rest": own, "a": 2}, dispatch.ErrValue, ".a", "also within"),
		)
	}
	assert.Equal(t, object{"a": 1}, own, "the caller's map is not added to")
}

func TestConvertTakesBothShapesOfASquashedStruct(t *testing.T) {
	type TLS struct{ Cert string }
	type Server struct {
		Host string
		Port int8
		*TLS `json:"tls" mapstructure:",squash"`
	}
	type config struct {
		Server `json:"in" mapstructure:",squash"`
		Name   string
	}
	shared := &TLS{}
	checkConversions(t, dispatch.New(),
		becomes("flat", object{"host": "h", "name": "n", "port": nil}, config{Server{Host: "h"}, "n"}),
		becomes("nested", object{"in": object{"host": "h"}}, config{Server: Server{Host: "h"}}),
		becomes("some of each", object{"in": object{"host": "h"}, "port": 1}, config{Server: Server{Host: "h", Port: 1}}),
		becomes("two levels", object{"tls": shared, "cert": "c"}, Server{TLS: &TLS{"c"}}),
		becomes("flat through two levels", object{"cert": "c"}, config{Server: Server{TLS: &TLS{"c"}}}),
		neverBecomes[config]("one field twice", object{"in": object{"host": "h"}, "host": "g"}, dispatch.ErrValue, ".host", "also set"),
		neverBecomes[config]("two spellings", object{"host": "h", "Host": "g"}, dispatch.ErrValue, "", "both set"),
		neverBecomes[config]("a bad value", object{"port": 300}, dispatch.ErrValue, ".port"),
		neverBecomes[config]("an unknown key", object{"hots": 1}, dispatch.ErrValue, ".hots"),
	)
	assert.Zero(t, *shared, "the caller's struct is not written to")
}

// A tally is a Scanner that would cut off a fraction.
type tally struct{ n int64 }

func (c *tally) Scan(src any) error {
	switch v := src.(type) {
	case nil:
		c.n = -1
	case int64:
		c.n = v
	case float64:
		c.n = int64(v)
	default:
		return fmt.Errorf("cannot scan %v", src)
	}
	return nil
}

func (c tally) Value() (driver.Value, error) { return c.n, nil }

func TestConvertToScanners(t *testing.T) {
	at := time.Date(2031, 3, 1, 0, 0, 0, 0, time.UTC)
	checkConversions(t, dispatch.New(),
		becomes("text", in("a"), field[sql.NullString]{sql.NullString{String: "a", Valid: true}}),
		becomes("a number", in(3.0), field[*sql.NullInt32]{&sql.NullInt32{Int32: 3, Valid: true}}),
		becomes("a number as text", in("42"), field[sql.NullInt64]{sql.NullInt64{Int64: 42, Valid: true}}),
		becomes("what only Scan takes", in(1), field[sql.NullBool]{sql.NullBool{Bool: true, Valid: true}}),
		becomes("a time as text", in("2031-03-01T00:00:00Z"), field[sql.NullTime]{sql.NullTime{Time: at, Valid: true}}),
		becomes("the generic one", in(uint64(math.MaxUint64)), field[sql.Null[uint64]]{sql.Null[uint64]{V: math.MaxUint64, Valid: true}}),
		becomes("nil", in(nil), field[sql.NullString]{}),
		becomes("nil in a list", []any{nil, ""}, []sql.NullString{{}, {Valid: true}}),
		becomes("the struct form", in(object{"String": "a", "Valid": true}), field[sql.NullString]{sql.NullString{String: "a", Valid: true}}),
		becomes("a user's own, given a driver's types", []any{int8(1), 2.0, json.Number("3"), nil}, []tally{{1}, {2}, {3}, {-1}}),
		neverBecomes[field[sql.NullFloat64]]("no rounding", in(int64(1<<53+1)), dispatch.ErrValue, ".v", "rounded"),
		neverBecomes[field[sql.NullFloat64]]("nor from text", in("9007199254740993"), dispatch.ErrValue, ".v", "rounded"),
		neverBecomes[field[sql.NullFloat64]]("nor from bytes", in([]byte("9007199254740993")), dispatch.ErrValue, ".v", "the text would be changed"),
		neverBecomes[field[struct{ sql.NullFloat64 }]]("nor where it is embedded", in("9007199254740993"), dispatch.ErrValue, ".v", "changed"),
		neverBecomes[field[sql.NullInt16]]("no overflow", in(1<<20), dispatch.ErrValue, ".v", "overflows"),
		neverBecomes[field[tally]]("no loss that Value shows", in(3.7), dispatch.ErrValue, ".v", "3.7 would be changed"),
		neverBecomes[field[tally]]("no driver has this", in(uint64(math.MaxUint64)), dispatch.ErrValue, ".v", "overflows"),
		neverBecomes[field[tally]]("its error is not printed", in(secretText), dispatch.ErrValue, ".v"),
		neverBecomes[field[tally]]("a name has a meaning", in(time.March), dispatch.ErrType, ".v"),
	)
}

func TestConvertTextToURLsAndErrors(t *testing.T) {
	home := url.URL{Scheme: "https", User: url.UserPassword("u", "p"), Host: "example.com", Path: "/a/b", RawPath: "/a%2Fb"}
	checkConversions(t, dispatch.New(),
		becomes("a URL", in(home.String()), field[url.URL]{home}),
		becomes("a pointer to one", in(home.String()), field[*url.URL]{&home}),
		becomes("the struct form", in(object{"host": "h"}), field[url.URL]{url.URL{Host: "h"}}),
		neverBecomes[field[url.URL]]("no URL", in("://"+secretText), dispatch.ErrValue, ".v", "not a valid URL"),
		becomes("an error", in("disk full"), field[error]{errors.New("disk full")}),
		becomes("an error of one value, by its message", in("gone"), field[errGone]{}),
		neverBecomes[field[errGone]]("but by no other", in("here"), dispatch.ErrType, ".v"),
		neverBecomes[field[error]]("a number is no error", in(1), dispatch.ErrType, ".v"),
		neverBecomes[field[net.Error]]("nor is text a particular one", in("a"), dispatch.ErrType, ".v"),
	)
	checkConversions(t, dispatch.New(dispatch.WithExactTypes()), neverBecomes[error]("exact types", "a", dispatch.ErrType, ""))
}

type errGone struct{}

func (errGone) Error() string { return "gone" }

func TestConvertFormValues(t *testing.T) {
	type query struct {
		Page  int
		Q     *string
		Tags  []string
		IDs   []int
		Since time.Time
		IP    net.IP
		Level slog.Level
		Next  url.URL
	}
	form := url.Values{
		"page": {"2"}, "q": {"go"}, "tags": {"a"}, "ids": {"1", "2"}, "since": {"2031-03-01T00:00:00Z"},
		"ip": {"::1"}, "level": {"warn"}, "next": {"/a"},
	}
	checkConversions(t, dispatch.New(dispatch.WithText()),
		becomes("one value each", form, query{
			2, new("go"), []string{"a"}, []int{1, 2}, time.Date(2031, 3, 1, 0, 0, 0, 0, time.UTC), net.IPv6loopback, slog.LevelWarn, url.URL{Path: "/a"},
		}),
		neverBecomes[query]("two values", url.Values{"page": {"2", "3"}}, dispatch.ErrValue, ".page", "one value, not 2"),
		neverBecomes[query]("none", url.Values{"page": {}}, dispatch.ErrValue, ".page", "not 0"),
		neverBecomes[query]("a bad one", url.Values{"page": {"x"}}, dispatch.ErrValue, ".page"),
		neverBecomes[int]("a whole list is no entry", []string{"2"}, dispatch.ErrType, ""),
	)
	checkConversions(t, dispatch.New(), neverBecomes[query]("only with the option", url.Values{"page": {"2"}}, dispatch.ErrType, ".page", "WithText"))
}

func TestConvertTakesTheShortestSpellingOfAFloat(t *testing.T) {
	checkConversions(t, dispatch.New(),
		becomes("2^60", in(int64(1152921504606847000)), field[float64]{1 << 60}),
		becomes("-2^60", in(int64(-1152921504606847000)), field[float64]{-1 << 60}),
		becomes("2^63", in(uint64(9223372036854776000)), field[float64]{1 << 63}),
		becomes("2^66", in(json.Number("73786976294838210000")), field[float64]{1 << 66}),
		neverBecomes[float64]("2^53+1", int64(1<<53+1), dispatch.ErrValue, "", "rounded"),
		neverBecomes[float64]("a longer spelling", int64(1152921504606846980), dispatch.ErrValue, "", "rounded"),
		neverBecomes[float32]("a float32", int64(1073741800), dispatch.ErrValue, "", "rounded"),
	)
}

func TestAJobSaysWhetherItNeededALastResort(t *testing.T) {
	type all struct {
		Err  error
		ID   int `json:",string"`
		Raw  json.RawMessage
		Rest object `mapstructure:",remain"`
	}
	for _, c := range []struct {
		v      object
		opt    dispatch.Option
		resort bool
	}{
		{v: object{"err": io.EOF, "id": 1, "rest": object{}, "raw": []any{}}},
		{v: object{"id": "1"}, opt: dispatch.WithText()},
		{v: object{"other": 1}, opt: dispatch.WithIgnoreUnknownKeys()},
		{v: object{"id": "1"}, resort: true},
		{v: object{"err": "a"}, resort: true},
		{v: object{"other": 1}, resort: true},
		{v: object{"raw": []any{io.EOF}}, resort: true},
		{v: object{"rest": 1}, opt: dispatch.WithIgnoreUnknownKeys(), resort: true},
	} {
		job := convert.Of(dispatch.New(c.opt)).Begin(t.Context(), nil)
		_, f := job.Value(c.v, reflect.TypeFor[all](), convert.AsArgument)
		require.Nil(t, f)
		assert.Equal(t, c.resort, job.UsedLastResort(), "%v", c.v)
	}
}

func TestAJobTellsAMisfitFromARefusalThatALastResortMended(t *testing.T) {
	var text any = "/a"
	filled := object{"k": 1}
	hints := new(convert.Hints)
	hints.Instead(filled, []any{"/a"})
	for _, c := range []struct {
		v      any
		to     reflect.Type
		misfit bool
	}{
		{text, reflect.TypeFor[url.URL](), true},
		{&text, reflect.TypeFor[url.URL](), true},
		{[]string{"/a"}, reflect.TypeFor[[]url.URL](), true},
		{filled, reflect.TypeFor[[]string](), true},
		{[]any{"/a"}, reflect.TypeFor[[]url.URL](), false},
		{int64(1152921504606847000), reflect.TypeFor[float64](), false},
	} {
		job := new(convert.Converter).Begin(hints.Arguments(t.Context(), []any{filled}), nil)
		_, f := job.Value(c.v, c.to, convert.AsArgument)
		require.Nil(t, f)
		assert.True(t, job.UsedLastResort())
		assert.Equal(t, c.misfit, job.WouldNotFit(), "%T to %v", c.v, c.to)
	}
}

func TestAJobThatConvertsNothingAllocatesNothing(t *testing.T) {
	c := new(convert.Converter)
	var v any = "text"
	to := reflect.TypeOf(v)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		job := c.Begin(t.Context(), nil)
		job.Value(v, to, convert.AsArgument)
		c.Lookup(to, to, convert.AsArgument)
	}))
}
