package script

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/show"
)

// A Verb is a way for a script to send a tuple to Go.
type Verb uint8

// The verbs. All but Apply are functions of host.
const (
	Call Verb = iota + 1
	Emit
	Post
	Pipe
	First
	Apply
)

// A Target is where a script sends a tuple.
type Target struct {
	Verb Verb
	ID   string  // for all but Post and Apply
	Func *GoFunc // for Apply
}

// ErrNeedID is for a script that calls a function of the host without an id.
var ErrNeedID = Errorf(dispatch.ErrBadID, "the first argument must be the id, as a string")

// Walk returns a Walk for the arguments of to.
func (h *Host) Walk(to Target) Walk { return Walk{recipient: recipient{host: h, to: to}} }

// Send delivers args, which w has copied, to its target. The results are in the
// forms of export, and not the engine's to change.
func (w *Walk) Send(args []any) (results []any, err error) {
	h := w.host
	id, err := h.idOf(&w.to)
	if err != nil {
		return nil, err
	}
	c := h.gate.stepOut()
	defer c.stepIn()
	w.hints.Lua = h.language == convert.Lua
	ctx := w.hints.Arguments(c.ctx, args)
	switch w.to.Verb {
	case Call:
		results, err = h.d.Call(ctx, id, args...)
	case Emit, Post:
		err = h.d.EmitContext(ctx, id, args...)
	case Apply:
		results, err = h.d.Apply(ctx, w.to.Func.target, args...)
	default:
		results, err = h.ask(ctx, w.to.Verb, id, slices.Clone(args))
	}
	if err != nil || len(results) == 0 {
		return nil, err
	}
	return h.export(results, Results)
}

// ask is host.pipe and host.first, which have at most one result.
func (h *Host) ask(ctx context.Context, verb Verb, id any, args []any) ([]any, error) {
	if verb == First {
		answer, ok, err := dispatch.First[convert.Relayed](ctx, h.d, id, args...)
		if !ok {
			return nil, err
		}
		return []any{answer}, err
	}
	if len(args) == 0 {
		return nil, Errorf(dispatch.ErrArity, "host.pipe needs a value after the id")
	}
	value, err := dispatch.Pipe[convert.Relayed](ctx, h.d, id, args[0], args[1:]...)
	return []any{value}, err
}

// idOf returns the id of to, if the script may use it.
func (h *Host) idOf(to *Target) (any, error) {
	switch to.Verb {
	case Apply:
		return nil, nil
	case Post:
		if !h.Send.AllowsByType() {
			return nil, errors.New("host.post is not allowed: AllowSend does not have dispatch.ByType")
		}
		return dispatch.ByType, nil
	}
	if latest, ok := h.latestID.(string); ok && latest == to.ID {
		return h.latestID, nil
	}
	id, ok := h.sendable[to.ID]
	switch {
	case ok:
	case isPattern(to.ID):
		return nil, Errorf(dispatch.ErrBadID, "%s is a pattern, which only host.on takes", show.Quote(to.ID))
	case !h.Send.Allows(to.ID):
		return nil, notAllowed(to.ID, "AllowSend", h.Send.Hint(h.d, to.ID))
	default:
		if len(h.sendable) == maxSendable {
			clear(h.sendable)
		}
		id = to.ID
		h.sendable[to.ID] = id
	}
	h.latestID = id
	return id, nil
}

func isPattern(name string) bool { return strings.Contains(name, "*") }

func notAllowed(name, option, hint string) error {
	return errors.New(show.Quote(name) + " is not allowed: " + option + " does not cover it" + hint)
}
