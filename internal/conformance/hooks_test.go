package conformance

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// noting is the plugin that notes "plugin" on "save", with options.
func noting(js, lua string, opts ...dispatch.HandlerOption) program {
	return program{
		golang: func(h *host, s *dispatch.Scope) error {
			_, err := s.On("save", func() { h.note("plugin") }, opts...)
			return err
		},
		js:  `host.on("save", () => host.call("note", "plugin"), ` + js + `)`,
		lua: `host.on("save", function() host.call("note", "plugin") end, ` + lua + `)`,
	}
}

func aAndB(h *host) {
	h.noter("save", "a", dispatch.Priority(1))
	h.noter("save", "b")
}

func runs(orders ...string) func(*testing.T, *host) {
	return func(t *testing.T, h *host) {
		for _, order := range orders {
			assert.Equal(t, order, h.emit("save"))
		}
	}
}

var failing = program{
	golang: handles("text", func(string) (string, error) { return "lost", errors.New("disk full") }),
	js:     `host.on("text", () => { throw new Error("disk full") })`,
	lua:    `host.on("text", function() error("disk full") end)`,
}

var stopping = program{
	golang: handles("text", func(s string) (string, error) { return s + " plugin", dispatch.ErrStop }),
	js:     `host.on("text", (s) => { host.stop(); return s + " plugin" })`,
	lua:    `host.on("text", function(s) host.stop(); return s .. " plugin" end)`,
}

func TestHooksAreTheSameInEveryLanguage(t *testing.T) { runCases(t, hookCases) }

var hookCases = []hookCase{
	// Handler options.
	{name: "no options", earlier: aAndB, program: noting("{}", "{}"), check: runs("a b plugin")},
	{name: "priority", earlier: aAndB, program: noting("{priority: 5}", "{priority = 5}", dispatch.Priority(5)), check: runs("plugin a b")},
	{name: "once", earlier: aAndB, program: noting("{once: true}", "{once = true}", dispatch.Once()), check: runs("a b plugin", "a b")},
	{
		name: "an unknown option", earlier: aAndB, program: noting("{priorty: 5}", "{priorty = 5}"), only: bridged,
		refused: "priorty", check: runs("a b"),
	},
	{
		name: "a priority that is no whole number", earlier: aAndB, program: noting("{priority: 1.5}", "{priority = 1.5}"), only: bridged,
		refused: "priority", check: runs("a b"),
	},

	// The order by name.
	{
		name: "before outranks priority, and an absent name is ignored", earlier: aAndB,
		program: noting(`{before: ["absent", "a"]}`, `{before = {"absent", "a"}}`, dispatch.RunsBefore("absent", "a")),
		check:   runs("plugin a b"),
	},
	{
		name: "after moves the plugin as little as it can", earlier: aAndB,
		program: noting(`{priority: 5, after: "a"}`, `{priority = 5, after = "a"}`, dispatch.Priority(5), dispatch.RunsAfter("a")),
		check:   runs("a plugin b"),
	},
	{
		name:    "after holds for a handler that comes later",
		program: noting(`{after: "a"}`, `{after = "a"}`, dispatch.RunsAfter("a")),
		check: func(t *testing.T, h *host) {
			h.noter("save", "a")
			h.noter("save", "b")
			assert.Equal(t, "a plugin b", h.emit("save"))
		},
	},
	{
		name:    "the host names the plugin",
		earlier: func(h *host) { h.noter("save", "a", dispatch.RunsAfter("plugin")) },
		program: noting("{}", "{}"), check: runs("plugin a"),
	},
	{
		name: "the order survives a reload", earlier: aAndB,
		program: noting(`{before: "b"}`, `{before = "b"}`, dispatch.RunsBefore("b")),
		check: func(t *testing.T, h *host) {
			h.noter("save", "c", dispatch.Priority(2), dispatch.RunsAfter("plugin"))
			before := h.emit("save")
			h.loadAgain()
			assert.Equal(t, []string{"a plugin c b", "a plugin c b"}, []string{before, h.emit("save")})
		},
	},
	{
		name:    "a loop fails the load",
		earlier: func(h *host) { h.noter("save", "hen", dispatch.RunsBefore("plugin")) },
		program: noting(`{before: "hen"}`, `{before = "hen"}`, dispatch.RunsBefore("hen")),
		refused: "hen",
		check: func(t *testing.T, h *host) {
			assert.ErrorIs(t, h.folder.List()[0].Err, dispatch.ErrBadHandler)
			assert.Equal(t, "hen", h.emit("save"))
		},
	},

	// Pipe and First.
	{
		name:    "Pipe hands each answer on, with the other arguments",
		earlier: func(h *host) { h.on("text", appending(" a")) },
		program: program{
			golang: handles("text", func(s, more string) string { return s + more }),
			js:     `host.on("text", (s, more) => s + more)`,
			lua:    `host.on("text", function(s, more) return s .. more end)`,
		},
		check: func(t *testing.T, h *host) {
			h.on("text", appending(" b"))
			assert.Equal(t, "start a plugin b", pipe(h, "text", "start", " plugin"))
		},
	},
	{
		name: "nothing is no answer, and zero is one",
		program: program{
			golang: handles("number", func(n int) *int { return map[int]*int{1: new(0)}[n] }),
			js:     `host.on("number", (n) => { if (n === 1) return 0; if (n === 2) return null })`,
			lua:    `host.on("number", function(n) if n == 1 then return 0 elseif n == 2 then return nil end end)`,
		},
		check: func(t *testing.T, h *host) {
			for n, want := range map[int]int{1: 0, 2: 2, 3: 3} {
				assert.Equal(t, want, pipe(h, "number", n))
				got, ok, err := dispatch.First[int](t.Context(), h.d, "number", n)
				assert.Equal(t, []any{0, n == 1, nil}, []any{got, ok, err})
			}
		},
	},
	{
		name: "an empty text and an empty list are answers",
		program: program{
			golang: func(h *host, s *dispatch.Scope) error {
				return errors.Join(handles("text", func() string { return "" })(h, s), handles("list", func() []int { return []int{} })(h, s))
			},
			js:  `host.on("text", () => ""); host.on("list", () => [])`,
			lua: `host.on("text", function() return "" end); host.on("list", function() return {} end)`,
		},
		check: func(t *testing.T, h *host) {
			assert.Empty(t, pipe(h, "text", "start"))
			assert.Empty(t, pipe(h, "list", []int{1}))
		},
	},
	{
		name: "a Pattern hears an Emit, but gives no answer",
		program: program{
			golang: func(h *host, s *dispatch.Scope) error {
				_, err := s.On(dispatch.Pattern("page.*"), func(s string) string { h.note(s); return "answer" })
				return err
			},
			js:  `host.on("page.*", (s) => { host.call("note", s); return "answer" })`,
			lua: `host.on("page.*", function(s) host.call("note", s); return "answer" end)`,
		},
		check: func(t *testing.T, h *host) {
			assert.Equal(t, "piped", pipe(h, "page.title", "piped"))
			require.NoError(t, h.d.Emit("page.title", "emitted"))
			var heard string
			h.until(func() bool { heard = h.noted(); return heard != "" }) // nobody waits for a child's Pattern
			assert.Equal(t, "emitted", heard)
		},
	},
	{
		name:    "First ends at the first answer",
		earlier: func(h *host) { h.noter("text", "a") },
		program: program{
			golang: handles("text", appending("!")),
			js:     `host.on("text", (s) => s + "!")`,
			lua:    `host.on("text", function(s) return s .. "!" end)`,
		},
		check: func(t *testing.T, h *host) {
			h.noter("text", "b")
			got, ok, err := dispatch.First[string](t.Context(), h.d, "text", "hi")
			assert.Equal(t, []any{"hi!", true, nil, "a"}, []any{got, ok, err, h.noted()})
		},
	},
	{
		name: "the plugin pipes, and asks for the first answer",
		earlier: func(h *host) {
			h.on("text", func(string) {})
			h.on("text", appending(" a"))
			h.on("text", func(s, more string) string { return s + more })
		},
		program: program{
			golang: func(h *host, s *dispatch.Scope) error {
				return handles("ask", func(ctx context.Context) (string, error) {
					piped, pipeErr := dispatch.Pipe(ctx, h.d, "text", "piped", " b")
					first, _, firstErr := dispatch.First[string](ctx, h.d, "text", "first", " b")
					_, ok, noneErr := dispatch.First[string](ctx, h.d, "unheard")
					return fmt.Sprint(piped, ", ", first, ", ", ok), errors.Join(pipeErr, firstErr, noneErr)
				})(h, s)
			},
			js: `host.on("ask", async () => [
				await host.pipe("text", "piped", " b"), await host.first("text", "first", " b"), await host.first("unheard") != null,
			].join(", "))`,
			lua: `host.on("ask", function() return table.concat({
				host.pipe("text", "piped", " b"), host.first("text", "first", " b"), tostring(host.first("unheard") ~= nil),
			}, ", ") end)`,
		},
		check: func(t *testing.T, h *host) {
			got, err := dispatch.CallAs[string](t.Context(), h.d, "ask")
			require.NoError(t, err)
			assert.Equal(t, "piped a b, first a, false", got)
		},
	},

	// Stop.
	{
		name: "stop ends an Emit", earlier: func(h *host) { h.noter("text", "a") }, program: stopping,
		check: func(t *testing.T, h *host) {
			h.noter("text", "b")
			assert.Equal(t, "a", h.emit("text", "start"))
		},
	},
	{
		name: "with stop an answer counts, and is the last", program: stopping,
		check: func(t *testing.T, h *host) {
			h.on("text", appending(" b"))
			assert.Equal(t, "start plugin", pipe(h, "text", "start"))
		},
	},

	// Errors.
	{
		name: "Emit returns the error, and goes on", program: failing,
		check: func(t *testing.T, h *host) {
			h.noter("text", "b")
			err := h.d.Emit("text", "start")
			assert.ErrorContains(t, err, "disk full")
			failed, ok := errors.AsType[*dispatch.HandlerError](err)
			require.True(t, ok)
			assert.Equal(t, "plugin", failed.Handler.Scope)
			assert.Equal(t, "b", h.noted())
		},
	},
	{
		name: "a handler that fails gives no answer", program: failing,
		check: func(t *testing.T, h *host) {
			h.on("text", appending(" b"))
			piped, err := dispatch.Pipe(t.Context(), h.d, "text", "start")
			assert.ErrorContains(t, err, "disk full")
			first, _, err := dispatch.First[string](t.Context(), h.d, "text", "start")
			assert.ErrorContains(t, err, "disk full")
			assert.Equal(t, []string{"start b", "start b"}, []string{piped, first})
		},
	},
	{
		name: "an answer that does not fit is an error",
		program: program{
			golang: handles("number", func(int8) int { return 300 }),
			js:     `host.on("number", () => 300)`,
			lua:    `host.on("number", function() return 300 end)`,
		},
		check: func(t *testing.T, h *host) {
			n, err := dispatch.Pipe(t.Context(), h.d, "number", int8(1))
			assert.ErrorIs(t, err, dispatch.ErrValue)
			assert.EqualValues(t, 1, n)
		},
	},

	{
		name: "WithStopOnError ends the dispatch", options: []dispatch.Option{dispatch.WithStopOnError()}, program: failing,
		check: func(t *testing.T, h *host) {
			h.noter("text", "b")
			assert.ErrorContains(t, h.d.Emit("text", "start"), "disk full")
			piped, err := dispatch.Pipe(t.Context(), h.d, "text", "start")
			assert.ErrorContains(t, err, "disk full")
			assert.Equal(t, "start", piped)
			assert.Empty(t, h.noted())
		},
	},
	{
		name: "EmitParallel waits, and returns the error", program: failing,
		check: func(t *testing.T, h *host) {
			h.noter("text", "b")
			assert.ErrorContains(t, h.d.EmitParallel(t.Context(), "text", "start"), "disk full")
			assert.Equal(t, "b", h.noted())
		},
	},

	// Definitions.
	{
		name: "a misspelt hook fails the load, and the error suggests the right one", options: []dispatch.Option{dispatch.WithDeclaredOnly()},
		earlier: func(h *host) { require.NoError(h.t, dispatch.Define[func()](h.d, "saved", dispatch.About{})) },
		program: noting("{}", "{}"), refused: `did you mean "saved"?`,
		check: func(t *testing.T, h *host) { assert.ErrorIs(t, h.folder.List()[0].Err, dispatch.ErrBadID) },
	},
	{
		name: "a deprecated hook works, with one warning",
		earlier: func(h *host) {
			require.NoError(h.t, dispatch.Define[func()](h.d, "save", dispatch.About{Deprecated: "use page.save"}))
		},
		program: noting("{}", "{}"),
		check: func(t *testing.T, h *host) {
			assert.Equal(t, "plugin", h.emit("save"))
			assert.Equal(t, 1, strings.Count(h.logged(), "use page.save"), h.logged())
		},
	},
	{
		name: "a defined hook converts what it is given",
		earlier: func(h *host) {
			require.NoError(h.t, dispatch.Define[func(int, time.Duration) int](h.d, "number", dispatch.About{}))
		},
		program: program{
			golang: handles("number", func(n int, d time.Duration) int { return n + 1 }),
			js:     `host.on("number", (n) => n + 1)`,
			lua:    `host.on("number", function(n) return n + 1 end)`,
		},
		check: func(t *testing.T, h *host) {
			assert.Equal(t, 2, pipe(h, "number", 1, "1s"))
			_, _, err := dispatch.First[int](t.Context(), h.d, "number", 1.5, time.Second)
			assert.ErrorIs(t, err, dispatch.ErrValue)
		},
	},

	// Wrap and Shutdown.
	{
		name: "a Wrapper sees the plugin's handler", program: noting("{}", "{}"),
		check: func(t *testing.T, h *host) {
			h.d.Wrap(func(ctx context.Context, id dispatch.AnyID, info dispatch.HandlerInfo, next func(context.Context) error) error {
				if info.Scope != "" {
					h.note("<" + info.Scope + ">")
					defer h.note("</>")
				}
				return next(ctx)
			})
			assert.Equal(t, "<plugin> plugin </>", h.emit("save"))
		},
	},
	{
		name: "a Wrapper sees stop as ErrStop", program: stopping,
		check: func(t *testing.T, h *host) {
			var seen error
			h.d.Wrap(func(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
				seen = next(ctx)
				return seen
			})
			assert.Equal(t, "start plugin", pipe(h, "text", "start"))
			assert.Same(t, dispatch.ErrStop, seen)
		},
	},
	{
		name: "a Wrapper gives one plugin a deadline",
		program: program{
			golang: handles("text", func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }),
			js:     `host.on("text", () => { for (;;) {} })`,
			lua:    `host.on("text", function() while true do end end)`,
			node:   `host.on("text", () => new Promise(() => {}))`,
		},
		check: func(t *testing.T, h *host) {
			h.on("text", appending(" b"))
			h.d.Wrap(func(ctx context.Context, _ dispatch.AnyID, info dispatch.HandlerInfo, next func(context.Context) error) error {
				if info.Scope != "plugin" {
					return next(ctx)
				}
				ctx, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
				defer cancel()
				return next(ctx)
			})
			piped, err := dispatch.Pipe(t.Context(), h.d, "text", "start")
			assert.ErrorIs(t, err, context.DeadlineExceeded)
			assert.Equal(t, "start b", piped)
		},
	},
	{
		name: "Shutdown lets a running call finish",
		program: program{
			golang: func(h *host, s *dispatch.Scope) error {
				return handles("work", func(ctx context.Context) (string, error) {
					_, waitErr := h.d.Call(ctx, "wait")
					_, noteErr := h.d.Call(ctx, "note", "finished")
					return "done", errors.Join(waitErr, noteErr)
				})(h, s)
			},
			js:  `host.on("work", async () => { await host.call("wait"); await host.call("note", "finished"); return "done" })`,
			lua: `host.on("work", function() host.call("wait"); host.call("note", "finished"); return "done" end)`,
		},
		check: func(t *testing.T, h *host) {
			entered, release, called, shutDown := make(chan struct{}), make(chan struct{}), make(chan struct{}), make(chan error)
			h.on("wait", func() { close(entered); <-release })
			go func() {
				defer close(called)
				got, err := dispatch.CallAs[string](t.Context(), h.d, "work")
				assert.Equal(t, []any{"done", nil}, []any{got, err})
			}()
			<-entered
			go func() {
				err := h.folder.Shutdown(t.Context())
				h.note("shut down")
				shutDown <- err
			}()
			h.until(func() bool { return !h.d.Has("work") })
			close(release)
			assert.NoError(t, <-shutDown)
			<-called
			assert.Equal(t, "finished shut down", h.noted())
		},
	},
}
