package script

import (
	"fmt"

	"github.com/dispatch/dispatch/internal/show"
)

// DefineGlobals hands each value of WithGlobal to define, as convert makes it.
func DefineGlobals[V any](h *Host, convert func(plain any) (V, *Fault), define func(name string, v V) error) error {
	for _, g := range h.Globals {
		plain, err := plainTuple([]any{g.Value}, Arguments)
		var values []V
		if err == nil {
			values, err = AppendTuple(nil, plain, Arguments, convert)
		}
		if err == nil {
			err = define(g.Name, values[0])
		}
		if err != nil {
			return fmt.Errorf("WithGlobal(%s): %w", show.Quote(g.Name), err)
		}
	}
	return nil
}
