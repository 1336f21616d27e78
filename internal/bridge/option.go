package bridge

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// HandlerOptions returns the options that a plugin has written as plain data,
// such as {"priority": 5, "once": true, "before": ["a"], "after": "b"}. nil is
// no options, and a key with nil is no option. The error is an ErrBadHandler.
func HandlerOptions(plain any) ([]dispatch.HandlerOption, error) {
	byKey, ok := plain.(map[string]any)
	if !ok && plain != nil {
		return nil, fmt.Errorf("%w: the options must be an object, with the keys %s", dispatch.ErrBadHandler, optionKeys)
	}
	var opts []dispatch.HandlerOption
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		opt, err := handlerOption(key, byKey[key])
		if err != nil {
			return nil, fmt.Errorf("%w: %w", dispatch.ErrBadHandler, err)
		}
		opts = append(opts, opt)
	}
	return opts, nil
}

const optionKeys = `"priority", "once", "before" and "after"`

func handlerOption(key string, value any) (none dispatch.HandlerOption, _ error) {
	switch {
	case !slices.Contains([]string{"priority", "once", "before", "after"}, key):
		return none, fmt.Errorf("unknown option %s; the keys are %s", show.Quote(key), optionKeys)
	case value == nil, key == "once" && value == false:
		return none, nil
	case key == "once" && value == true:
		return dispatch.Once(), nil
	case key == "once":
		return none, errors.New(`the option "once" must be true or false`)
	case key == "priority":
		n, err := dispatch.Convert[int](nil, value)
		if err != nil {
			return none, errors.New(`the option "priority" must be an integer`)
		}
		return dispatch.Priority(n), nil
	}
	names, ok := namesIn(value)
	switch {
	case !ok:
		return none, fmt.Errorf("the option %q must be a name or a list of names", key)
	case len(names) == 0:
		return none, nil
	case key == "before":
		return dispatch.RunsBefore(names...), nil
	}
	return dispatch.RunsAfter(names...), nil
}

func namesIn(value any) (names []string, ok bool) {
	switch value := value.(type) {
	case string:
		return []string{value}, true
	case map[string]any: // Lua's empty list
		return nil, len(value) == 0
	case []any:
		for _, element := range value {
			name, ok := element.(string)
			if !ok {
				return nil, false
			}
			names = append(names, name)
		}
		return names, true
	}
	return nil, false
}
