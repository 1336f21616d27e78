// Package scripttest holds the cases that every script bridge must pass. Each
// has a script in each language, and one check in Go.
package scripttest

import (
	"context"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/plugins"
)

// An Engine is a bridge under test.
type Engine struct {
	File string // the name to load under; its extension tells the language
	Load func(ctx context.Context, d *dispatch.Dispatcher, name string, src []byte, opts Options) (io.Closer, error)
	// Loader is the bridge's. The first released bridges have none, and since they
	// run this package too, they are spared the cases that came with it.
	Loader func(opts Options) plugins.Loader
}

func (e Engine) isFirstRelease() bool { return e.Loader == nil }

// Options holds the arguments for a bridge's options.
type Options struct {
	Send, Listen []any
	Timeout      time.Duration
	Output       io.Writer
	Globals      map[string]any
}

// Run runs every case against e.
func Run(t *testing.T, e Engine) {
	cases := slices.Concat(hostCases, valueCases(), errorCases, lifeCases, turnCases, sourceCases)
	if !e.isFirstRelease() {
		cases = slices.Concat(cases, formCases(), messageCases, callbackCases, timerCases, goValueCases, loaderCases, hookCases)
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f := newFixture(t, e)
			f.src = f.pick(c.js, c.lua)
			c.check(f)
		})
	}
}

type testCase struct {
	name    string
	js, lua string
	check   func(*fixture)
}

// A fixture is a dispatcher, and the script of a case, not yet loaded.
type fixture struct {
	*require.Assertions
	Options
	t      *testing.T
	engine Engine
	d      *dispatch.Dispatcher
	src    string
	log    *logBuffer
}

func newFixture(t *testing.T, e Engine) *fixture {
	all := []any{dispatch.Pattern("**"), dispatch.ByType}
	log := new(logBuffer)
	return &fixture{
		t: t, Assertions: require.New(t), engine: e, log: log,
		d:       dispatch.New(dispatch.WithLogger(slog.New(slog.NewTextHandler(log, nil)))),
		Options: Options{Send: all, Listen: all, Timeout: 30 * time.Second},
	}
}

// A logBuffer keeps the records of a logger, which writes each in one call.
type logBuffer struct {
	mu      sync.Mutex
	records []string
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.records = append(b.records, string(p))
	return len(p), nil
}

func (b *logBuffer) all() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.records)
}

func (f *fixture) isLua() bool { return strings.HasSuffix(f.engine.File, ".lua") }

func (f *fixture) pick(js, lua string) string {
	if f.isLua() {
		return lua
	}
	return js
}

// at returns how an error begins that comes from a line of the script.
func (f *fixture) at(line string) string { return f.engine.File + ":" + line + ": " }

func (f *fixture) on(id, fn any, opts ...dispatch.HandlerOption) {
	f.t.Helper()
	_, err := f.d.On(id, fn, opts...)
	f.NoError(err)
}

func (f *fixture) tryLoad(src string) (io.Closer, error) {
	return f.engine.Load(f.t.Context(), f.d, f.engine.File, []byte(src), f.Options)
}

func (f *fixture) load() io.Closer {
	f.t.Helper()
	s, err := f.tryLoad(f.src)
	f.NoError(err)
	return s
}

func (f *fixture) call(id string, args ...any) []any {
	f.t.Helper()
	results, err := f.d.Call(f.t.Context(), id, args...)
	f.NoError(err)
	return results
}

// returns checks that id has the one result want, in whatever number type.
func (f *fixture) returns(want any, id string, args ...any) {
	f.t.Helper()
	results := f.call(id, args...)
	f.Len(results, 1)
	f.EqualValues(want, results[0])
}

func (f *fixture) fails(id string, args ...any) error {
	f.t.Helper()
	_, err := f.d.Call(f.t.Context(), id, args...)
	f.Error(err)
	return err
}

// refused checks the kind of err, and a part of its text.
func (f *fixture) refused(err, kind error, text string) {
	f.t.Helper()
	f.ErrorIs(err, kind)
	f.ErrorContains(err, text)
}

// start calls id on another goroutine, and returns where its error will come.
func (f *fixture) start(ctx context.Context, id string, args ...any) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := f.d.Call(ctx, id, args...)
		done <- err
	}()
	return done
}
