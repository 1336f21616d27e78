package jsonrpc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A forwarder makes the handlers that stand for a plugin in its host.
type forwarder struct {
	*conn
	waits       bool // the plugin speaks protocol 2
	warnDurable sync.Once
}

// An idFunc is a dispatch.Func that is also told the id.
type idFunc = func(context.Context, dispatch.AnyID, ...any) ([]any, error)

func isPattern(name string) bool { return strings.Contains(name, "*") }

// register adds a handler for each of the ids of a handshake, with its options.
func (f *forwarder) register(scope *dispatch.Scope, ids []string, options any) error {
	optionsOf, ok := options.(map[string]any)
	if !ok && options != nil {
		return errors.New(`its options must be an object, as in {"save": {"priority": 5}}`)
	}
	listed := make(map[string]bool)
	var patterns []dispatch.Pattern
	for _, name := range ids {
		if listed[name] {
			continue
		}
		listed[name] = true
		id, err := f.admit(name)
		if err != nil {
			return fmt.Errorf("it may not handle %s: %w", show.Quote(name), err)
		}
		opts, err := handlerOptions(name, optionsOf[name], ids)
		if err != nil {
			return fmt.Errorf("its options for %s: %w", show.Quote(name), err)
		}
		handler := f.forward
		if p, ok := id.(dispatch.Pattern); ok {
			handler = f.forwardUnlessHeard(listed, patterns)
			patterns = append(patterns, p)
		}
		if _, err := scope.On(id, seam.Handler{Func: handler, Name: f.peer, Visible: f.listen.Allows}, opts...); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(optionsOf)) {
		if !listed[name] {
			return fmt.Errorf("it has options for %s, which is not among its ids", show.Quote(name))
		}
	}
	return nil
}

// handlerOptions returns what a handshake asks for name, which is one of its ids.
func handlerOptions(name string, given any, ids []string) ([]dispatch.HandlerOption, error) {
	// Only one of the ids that hear a dispatch sends it, and that must stay the same one.
	if byKey, _ := given.(map[string]any); byKey["once"] == true {
		if i := slices.IndexFunc(ids, func(other string) bool { return other != name && overlap(name, other) }); i >= 0 {
			return nil, fmt.Errorf(`%w: "once" cannot work, because %s hears the same dispatches`, dispatch.ErrBadHandler, show.Quote(ids[i]))
		}
	}
	return bridge.HandlerOptions(given)
}

// admit returns the string or Pattern that name stands for, if that is allowed.
func (f *forwarder) admit(name string) (id any, err error) {
	id, allowed := name, f.listen.Allows(name)
	if p := dispatch.Pattern(name); isPattern(name) {
		if _, err := dispatch.IDOf(p); err != nil {
			return nil, err
		}
		id, allowed = p, f.listen.AllowsPattern(p)
	}
	switch {
	case isReserved(name):
		return nil, errors.New("the name belongs to the protocol")
	case !allowed:
		return nil, errors.New("AllowListen does not cover it" + f.listen.Hint(f.d, name))
	}
	return id, nil
}

// forward is the handler of each of the plugin's own ids.
func (f *forwarder) forward(ctx context.Context, id dispatch.AnyID, args ...any) ([]any, error) {
	method, kind := id.String(), seam.KindOf(ctx)
	if kind == seam.Emit && !f.waits {
		return nil, f.emitUnawaited(ctx, method, args)
	}
	params, err := f.params(method, args)
	if err != nil {
		return nil, err
	}
	r := request{method: method, params: params}
	if f.waits {
		r.dispatch = mustMarshal(kindNames[kind])
	}
	result, err := f.request(ctx, r)
	if failure, ok := err.(*Error); ok && f.waits {
		result, err = failure.ofProtocol2()
	}
	if result == nil && kind != seam.Call {
		return nil, err
	}
	if kind == seam.Pipe {
		result = editOf(params, result)
	}
	return []any{result}, err
}

// editOf returns a plugin's answer to a Pipe in the form that lets the
// dispatcher keep all of the Go value that the plugin did not change.
func editOf(params json.RawMessage, answer any) any {
	for first := range parts(params) {
		if sent, err := readValue(first); err == nil {
			return &convert.Edit{Via: convert.JSON, Sent: sent, Returned: answer}
		}
		break
	}
	return answer
}

// forwardUnlessHeard returns the handler of a Pattern. Where several of its ids
// hear one dispatch, the plugin must still get one message. The id itself sends
// it, or else the first Pattern.
func (f *forwarder) forwardUnlessHeard(listed map[string]bool, earlier []dispatch.Pattern) idFunc {
	return func(ctx context.Context, id dispatch.AnyID, args ...any) ([]any, error) {
		method := id.String()
		isOwn := listed[method] && !isPattern(method)
		if isOwn || isReserved(method) || slices.ContainsFunc(earlier, func(p dispatch.Pattern) bool { return p.Match(method) }) {
			return nil, nil
		}
		return nil, f.emitUnawaited(ctx, method, args)
	}
}

func (f *forwarder) emitUnawaited(ctx context.Context, method string, args []any) error {
	if bridge.IsDurable(ctx) {
		f.warnDurable.Do(func() {
			f.d.Logger().Warn("jsonrpc: a durable queue does not wait for this plugin, and acknowledges a message even if the plugin fails; "+
				`to be waited for, it must answer the handshake with "protocol": 2 and list the id itself, not a Pattern`,
				"to", f.peer, "id", show.Line(method, 100))
		})
	}
	return f.notify(ctx, method, args)
}

// overlap reports whether some id matches both a and b, each of which is an id
// or a Pattern.
func overlap(a, b string) bool {
	x, y := strings.Split(a, "."), strings.Split(b, ".")
	for i := range min(len(x), len(y)) {
		if x[i] == "**" || y[i] == "**" {
			return true
		}
		if x[i] != y[i] && x[i] != "*" && y[i] != "*" {
			return false
		}
	}
	return len(x) == len(y)
}
