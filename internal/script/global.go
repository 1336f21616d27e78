package script

import (
	"fmt"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// DefineGlobals hands each value of WithGlobal to define, as adapt makes it.
func DefineGlobals[V any](h *Host, adapt func(plain any) (V, *Fault), define func(name string, v V) error) error {
	for _, g := range h.Globals {
		if err := defineGlobal(h, g, adapt, define); err != nil {
			return fmt.Errorf("WithGlobal(%s): %w", show.Quote(g.Name), err)
		}
	}
	return nil
}

func defineGlobal[V any](h *Host, g Global, adapt func(any) (V, *Fault), define func(string, V) error) error {
	if g.Name == "" || g.Name == "host" {
		return Errorf(dispatch.ErrValue, "a global needs a name, and one other than host")
	}
	plain, f := h.exportOne(g.Value)
	if f != nil {
		return f.err
	}
	v, f := adapt(plain)
	if f != nil {
		return fmt.Errorf("value%s: %w", show.Clip(f.path(), 200), f.err)
	}
	return define(g.Name, v)
}
