package jsonrpc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// A greeting is a plugin's answer to the handshake.
type greeting struct {
	IDs []string `json:"ids"` // one with a * is a Pattern
}

// greeting lists the allowed ids that have handlers.
func (s *server) greeting() greeting {
	ids := []string{}
	for _, h := range s.d.Handlers() {
		if id, ok := h.ID.(string); ok && s.allows(id) {
			ids = append(ids, id)
		} else if p, ok := h.ID.(dispatch.Pattern); ok && s.send.AllowsPattern(p) {
			ids = append(ids, string(p))
		}
	}
	slices.Sort(ids)
	return greeting{slices.Compact(ids)}
}

// lenient lets a later plugin say more in its greeting than this host knows of.
var lenient = dispatch.New(dispatch.WithIgnoreUnknownKeys())

// load asks the plugin for its ids, and loads the scope that forwards them.
func (c *conn) load(ctx context.Context, name string) (*dispatch.Scope, error) {
	result, err := c.call(ctx, methodHandshake, nil)
	if _, refused := err.(*Error); refused {
		err = fmt.Errorf("jsonrpc: %s refused %s: %w", c.peer, methodHandshake, err)
	}
	if err != nil {
		return nil, err
	}
	g, err := dispatch.Convert[greeting](lenient, result)
	if err != nil || g.IDs == nil {
		return nil, fmt.Errorf(`jsonrpc: %s must answer %s with its ids, as in {"ids": ["greet"]}`, c.peer, methodHandshake)
	}
	scope, err := c.d.Load(name, func(scope *dispatch.Scope) error { return c.forward(scope, g.IDs) })
	if err != nil {
		return nil, fmt.Errorf("jsonrpc: %w", err)
	}
	return scope, nil
}

// forward adds a handler for each of ids that passes the dispatch on.
func (c *conn) forward(scope *dispatch.Scope, ids []string) error {
	listed := make(map[string]bool)
	var patterns []dispatch.Pattern
	for _, name := range ids {
		if listed[name] {
			continue
		}
		listed[name] = true
		id, err := c.admit(name)
		if err != nil {
			return fmt.Errorf("it may not handle %s: %w", show.Quote(name), err)
		}
		// Where several of the ids hear one dispatch, the plugin must still get
		// one message. The id itself sends it, or else the first Pattern.
		sends := func(string) bool { return true }
		if p, ok := id.(dispatch.Pattern); ok {
			earlier := patterns
			patterns = append(patterns, p)
			sends = func(method string) bool {
				isOwn := listed[method] && !strings.Contains(method, "*")
				return !isOwn && !isReserved(method) && !slices.ContainsFunc(earlier, func(p dispatch.Pattern) bool { return p.Match(method) })
			}
		}
		if _, err := scope.On(id, c.forwarder(sends), dispatch.Named(c.peer)); err != nil {
			return err
		}
	}
	return nil
}

// admit returns the string or Pattern that name stands for, if that is allowed.
func (c *conn) admit(name string) (id any, err error) {
	id, allowed := name, c.listen.Allows(name)
	if p := dispatch.Pattern(name); strings.Contains(name, "*") {
		if _, err := dispatch.IDOf(p); err != nil {
			return nil, err
		}
		id, allowed = p, c.listen.AllowsPattern(p)
	}
	switch {
	case isReserved(name):
		return nil, errors.New("the name belongs to the protocol")
	case !allowed:
		return nil, errors.New("AllowListen does not cover it")
	}
	return id, nil
}

// An idFunc is a dispatch.Func that is also told the id.
type idFunc = func(context.Context, dispatch.AnyID, ...any) ([]any, error)

func (c *conn) forwarder(sends func(method string) bool) idFunc {
	return func(ctx context.Context, id dispatch.AnyID, args ...any) ([]any, error) {
		switch method := id.String(); {
		case dispatch.IsCall(ctx):
			result, err := c.call(ctx, method, args)
			return []any{result}, err
		case sends(method):
			return nil, c.notify(ctx, method, args)
		}
		return nil, nil
	}
}
