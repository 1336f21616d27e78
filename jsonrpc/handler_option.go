package jsonrpc

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// handlerOptions returns what a handshake asks for name, which is one of its ids.
func handlerOptions(name string, given any, ids []string) (opts []dispatch.HandlerOption, _ error) {
	byKey, ok := given.(map[string]any)
	if !ok && given != nil {
		return nil, fmt.Errorf(`%w: they must be an object, as in {"priority": 5}`, dispatch.ErrBadHandler)
	}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		opt, err := handlerOption(key, byKey[key])
		if err != nil {
			return nil, fmt.Errorf("%w: %w", dispatch.ErrBadHandler, err)
		}
		opts = append(opts, opt)
	}
	// Only one of the ids that hear a dispatch sends it, and that must stay the same one.
	if byKey["once"] == true {
		if i := slices.IndexFunc(ids, func(other string) bool { return other != name && overlap(name, other) }); i >= 0 {
			return nil, fmt.Errorf(`%w: "once" cannot work, because %s hears the same dispatches`, dispatch.ErrBadHandler, show.Quote(ids[i]))
		}
	}
	return opts, nil
}

func handlerOption(key string, value any) (none dispatch.HandlerOption, _ error) {
	switch {
	case !slices.Contains([]string{"priority", "once", "before", "after"}, key):
		return none, fmt.Errorf(`unknown key %s; the keys are "priority", "once", "before" and "after"`, show.Quote(key))
	case value == nil, key == "once" && value == false:
		return none, nil
	case key == "once" && value == true:
		return dispatch.Once(), nil
	case key == "once":
		return none, errors.New(`"once" must be true or false`)
	case key == "priority":
		n, err := dispatch.Convert[int](nil, value)
		if err != nil {
			return none, errors.New(`"priority" must be an integer`)
		}
		return dispatch.Priority(n), nil
	}
	return none, fmt.Errorf("%q must be left out, as handlers cannot be ordered by name", key)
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
