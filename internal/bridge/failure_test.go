package bridge

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

type (
	order struct{ Items []struct{ Qty int8 } }
	token struct{}

	unprintable struct{}
	nextFunc    = func(context.Context, dispatch.Message) error
)

func (unprintable) Error() string { panic("secret") }

// failing returns a dispatcher whose ids fail in every way.
func failing(t *testing.T) *dispatch.Dispatcher {
	var d *dispatch.Dispatcher
	d = dispatch.New(
		dispatch.WithLogger(slog.New(slog.DiscardHandler)),
		dispatch.WithRule(func(id string) (token, error) {
			if id == "" {
				return token{}, errors.New("the token is empty")
			}
			_, err := d.Call(t.Context(), id)
			return token{}, err
		}),
	)
	on := func(id string, fns ...any) {
		for _, fn := range fns {
			_, err := d.On(id, fn)
			require.NoError(t, err)
		}
	}
	on("add", func(a, b int) {})
	on("order", func(string, order) {})
	on("tie", func(int8) {}, func(int16) {})
	on("token", func(token) {})
	on("return", func(err error) error { return err })
	on("panic", func() { panic("secret") })
	on("panic.with", func(err error) { panic(err) })
	on("several", func(int8) {}, func(int) error { return errors.New("first") }, func(int) error { return errors.New("second") })
	on("nest", func(ctx context.Context, id string, args ...any) error {
		_, err := d.Call(ctx, id, args...)
		return fmt.Errorf("secret: %w", err)
	})
	d.Use(func(ctx context.Context, m dispatch.Message, next nextFunc) error {
		if m.ID == "middleware.wrapped" {
			return fmt.Errorf("logged: %w", next(ctx, m))
		}
		return next(ctx, m)
	})
	d.Use(func(ctx context.Context, m dispatch.Message, next nextFunc) error {
		switch m.ID {
		case "middleware.panic", "middleware.wrapped":
			panic("secret")
		case "middleware.panic.with":
			panic(m.Args[0])
		case "middleware.veto":
			return errors.New("log in first")
		}
		return next(ctx, m)
	})
	return d
}

func TestDescribe(t *testing.T) {
	d := failing(t)
	call := func(id any, args ...any) error {
		_, err := d.Call(t.Context(), id, args...)
		return err
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	kinds := func(errs ...error) []error { return errs }
	panicked := Failure{Blame: OnPanic, Message: "the handler panicked"}
	broken := Failure{Blame: OnHandler, Message: "the handler failed, with an error that cannot be printed"}

	for _, c := range []struct {
		name string
		err  error
		want Failure
	}{
		{"an unknown id", call("none"),
			Failure{OnCaller, "no handler takes the call", kinds(dispatch.ErrNoHandler), nil}},
		{"a bad id", call(nil),
			Failure{OnCaller, "bad id", kinds(dispatch.ErrBadID), nil}},
		{"too few arguments", call("add", 1),
			Failure{OnCaller, "wrong number of values", kinds(dispatch.ErrArity, dispatch.ErrNoHandler), nil}},
		{"a wrong type", call("add", 1, true),
			Failure{OnCaller, "argument 1: cannot use bool as int", kinds(dispatch.ErrType, dispatch.ErrNoHandler), &Argument{1, ""}}},
		{"a refused value", call("order", "", map[string]any{"items": []any{map[string]any{"qty": 300}}}),
			Failure{OnCaller, "argument 1.items[0].qty: 300 overflows int8", kinds(dispatch.ErrValue), &Argument{1, ".items[0].qty"}}},
		{"a tie", call("tie", 1),
			Failure{OnCaller, "several handlers take the arguments equally well", kinds(dispatch.ErrAmbiguous), nil}},
		{"a rule that quotes a panic", call("token", "panic"),
			Failure{OnCaller, "argument 0: the value was refused", kinds(dispatch.ErrValue), &Argument{0, ""}}},
		{"too deep", ErrTooDeep,
			Failure{OnCaller, "dispatches are nested more than 100 deep", kinds(dispatch.ErrLimit), nil}},

		{"a handler's own error", call("return", errors.New("out of stock")),
			Failure{OnHandler, "out of stock", nil, nil}},
		{"a handler's timeout", call("return", fmt.Errorf("database: %w", context.DeadlineExceeded)),
			Failure{OnHandler, "database: context deadline exceeded", kinds(context.DeadlineExceeded), nil}},
		{"an ended context", d.EmitContext(ended, "add", 1, 2),
			Failure{OnHandler, "context canceled", kinds(context.Canceled), nil}},
		{"a veto", call("middleware.veto"),
			Failure{OnHandler, "log in first", nil, nil}},
		{"user code before a refusal", d.Emit("several", 300),
			Failure{OnHandler, "first", nil, nil}},
		{"a nested misfit", call("nest", "add", 1, true),
			Failure{OnHandler, "the handler failed: argument 1: cannot use bool as int", kinds(dispatch.ErrType, dispatch.ErrNoHandler), nil}},
		{"a nested error", call("nest", "nest", "return", errors.New("out of stock")),
			Failure{OnHandler, "the handler failed: out of stock", nil, nil}},
		{"a nested panic", call("nest", "panic"),
			Failure{OnHandler, "the handler failed: a handler panicked", nil, nil}},
		{"an error whose Error panics", call("return", unprintable{}), broken},
		{"such an error further in", call("nest", "return", unprintable{}), broken},
		{"an error whose Unwrap panics", call("return", (*fs.PathError)(nil)), broken},

		{"a panic", call("panic"), panicked},
		{"a panic with a handler's error", call("panic.with", call("return", errors.New("secret"))), panicked},
		{"a panic in middleware", call("middleware.panic"), panicked},
		{"one with a handler's error", call("middleware.panic.with", call("return", errors.New("secret"))), panicked},
		{"one that other middleware wraps", call("middleware.wrapped"), panicked},
	} {
		t.Run(c.name, func(t *testing.T) {
			require.Error(t, c.err)
			assert.Equal(t, c.want, Describe(c.err))
		})
	}
}

func TestDescribeKeepsARulesOwnWords(t *testing.T) {
	f := Describe(failing(t).Emit("token", ""))
	assert.Contains(t, f.Message, "the token is empty")
	assert.True(t, f.Is(dispatch.ErrValue))
	assert.False(t, f.Is(dispatch.ErrType))
}
