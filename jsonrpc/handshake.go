package jsonrpc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dispatch/dispatch"
)

// A greeting is a plugin's answer to the handshake. A plugin of protocol 1 may
// mean anything by the members after IDs, so they can have any type.
type greeting struct {
	IDs      []string `json:"ids"` // one with a * is a Pattern
	Protocol any      `json:"protocol,omitempty"`
	Options  any      `json:"options,omitempty"` // the handler options of some of the ids
}

// lenient lets a later plugin say more in its greeting than this host knows of.
var lenient = dispatch.New(dispatch.WithIgnoreUnknownKeys())

// load asks the plugin for its ids, and loads the scope that forwards them.
func (c *conn) load(ctx context.Context, name string) (*dispatch.Scope, error) {
	result, err := c.handshake(ctx)
	if err != nil {
		return nil, err
	}
	g, err := dispatch.Convert[greeting](lenient, result)
	if err != nil || g.IDs == nil {
		return nil, fmt.Errorf(`jsonrpc: %s must answer %s with its ids, as in {"ids": ["greet"]}`, c.peer, methodHandshake)
	}
	f := &forwarder{conn: c}
	var options any
	switch version, _ := dispatch.Convert[int](nil, g.Protocol); {
	case version == 2:
		f.waits, options = true, g.Options
	case g.Options != nil || g.Protocol != nil && version != 1:
		c.log().Warn(`jsonrpc: a handshake does not say "protocol": 2, so its protocol and options are ignored`, "from", c.peer)
	}
	scope, err := c.d.Load(name, func(scope *dispatch.Scope) error { return f.register(scope, g.IDs, options) })
	if err != nil {
		return nil, fmt.Errorf("jsonrpc: %w", err)
	}
	return scope, nil
}

// handshake returns the plugin's answer, under either name of the method.
func (c *conn) handshake(ctx context.Context) (any, error) {
	var params []any
	if c.settings != nil {
		params = []any{c.settings}
	}
	encoded, err := c.params(methodHandshake, params)
	if err != nil {
		return nil, err
	}
	result, err := c.request(ctx, request{method: methodHandshake, params: encoded})
	refusal, refused := err.(*Error)
	switch {
	case refused && refusal.Code == errNoMethod.Code:
		if result, err = c.request(ctx, request{method: methodOtherHandshake, params: encoded}); err != nil {
			err = fmt.Errorf("jsonrpc: %s refused %s: %w; then %s failed: %w", c.peer, methodHandshake, refusal, methodOtherHandshake, err)
		}
	case refused:
		err = fmt.Errorf("jsonrpc: %s refused %s: %w", c.peer, methodHandshake, err)
	case err != nil && !c.heard.Load() && !errors.Is(err, context.Canceled) && !errors.Is(err, dispatch.ErrLimit) && !errors.Is(err, errViolation):
		err = c.withFramingHint(err)
	}
	return result, err
}

// greet answers the host's handshake with the allowed ids that have handlers.
// In protocol 2, an id stands where the first of its handlers would.
func (s *server) greet(r request) (json.RawMessage, *Error) {
	params, err := r.tuple()
	if err != nil {
		return nil, errInvalidParams.because("%v", err)
	}
	if len(params) > 0 {
		s.hostsSettings.Store(&params[0])
	}
	first := make(map[string]dispatch.HandlerInfo)
	for _, h := range slices.Backward(s.d.Handlers()) {
		if id, ok := h.ID.(string); ok && s.allows(id) {
			first[id] = h
		} else if p, ok := h.ID.(dispatch.Pattern); ok && s.send.AllowsPattern(p) {
			first[string(p)] = h
		}
	}
	g := greeting{IDs: append([]string{}, slices.Sorted(maps.Keys(first))...)}
	if s.speaksProtocol2() {
		options := make(map[string]map[string]int)
		for id, h := range first {
			if h.Priority != 0 {
				options[id] = map[string]int{"priority": h.Priority}
			}
		}
		g.Protocol, g.Options = 2, options
	}
	return mustMarshal(g), nil
}
