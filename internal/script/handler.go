package script

import (
	"errors"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/seam"
)

// ErrNeedFunction is for a script that calls host.on without a handler.
var ErrNeedFunction = Errorf(dispatch.ErrBadHandler, "host.on needs a function as the handler")

// A Handler is what a script gives to host.on.
type Handler struct {
	Function Function
	Place    Place // of the call of host.on
	Options  any   // plain, as the script wrote them; nil if it gave none
}

// Handle is host.on.
func (h *Host) Handle(name string, handler Handler) (remove func() bool, err error) {
	if !isPattern(name) {
		if !h.Listen.Allows(name) {
			return nil, notAllowed(name, "AllowListen", h.Listen.Hint(h.d, name))
		}
		return h.add(name, handler)
	}
	pattern := dispatch.Pattern(name)
	if _, err := dispatch.IDOf(pattern); err != nil {
		return nil, err
	}
	if !h.Listen.AllowsPattern(pattern) {
		return nil, notAllowed(name, "AllowListen", "")
	}
	return h.add(pattern, handler)
}

// HandlePosts is host.on without an id.
func (h *Host) HandlePosts(handler Handler) (remove func() bool, err error) {
	if !h.Listen.AllowsByType() {
		return nil, errors.New("host.on without an id is not allowed: AllowListen does not have dispatch.ByType")
	}
	return h.add(dispatch.ByType, handler)
}

// add steps out, as does remove, because both run the dispatcher's watchers.
func (h *Host) add(id any, handler Handler) (remove func() bool, err error) {
	opts, err := bridge.HandlerOptions(handler.Options)
	if err != nil {
		return nil, err
	}
	defer h.gate.stepOut().stepIn()
	handle, err := h.scope.On(id, seam.Handler{
		Func: h.serve(&served{Handler: handler, id: id}),
		File: handler.Place.File, Line: handler.Place.Line,
		Visible: h.Listen.Allows,
	}, opts...)
	if err != nil {
		return nil, err
	}
	return func() bool {
		defer h.gate.stepOut().stepIn()
		return handle.Remove()
	}, nil
}

// BadOptions returns the error for options of host.on that could not be copied,
// or nil if f is.
func BadOptions(f *Fault) error {
	if f == nil {
		return nil
	}
	return Errorf(dispatch.ErrBadHandler, "host.on: options%s: %v", f.path(), f.err)
}
