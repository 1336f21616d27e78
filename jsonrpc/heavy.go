package jsonrpc

import (
	"encoding/json"
	"fmt"

	"github.com/dispatch/dispatch/internal/bridge"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

// As maps and slices, JSON can take fifty times its own size. So the params of
// a heavy message are first held against the handlers' types as they are
// written, and are built only if some handler might take them. The dispatcher
// stays the judge: where this file is in doubt, it lets the params pass.

// heavyWeight is the memory from which a message is heavy. Middleware may give
// params another shape or method, so lighter ones always reach it.
const heavyWeight = 32 << 20

func isHeavy(message json.RawMessage) bool {
	return len(message) > heavyWeight/plainjson.MaxWeight && plainjson.Weigh(message) > heavyWeight
}

// screen returns as much of an array of arguments as one of takers might take.
// Unless they need it whole, they may take a prefix.
func (s *server) screen(method string, args json.RawMessage, takers []signature, whole bool) (json.RawMessage, *Error) {
	count := 0
	for range parts(args) {
		count++
	}
	needed, refusal := -1, errNoMethod
	furthest := 0                         // of the refusals
	refusedAt := make([]int, len(takers)) // the number of the argument, from 1
	for i, t := range takers {
		taken := count
		if t.rest == nil {
			taken = min(count, len(t.params))
		}
		if count < t.required() || whole && taken < count {
			if furthest == 0 {
				refusal = errInvalidParams.because("wrong number of values")
			}
		} else if index, f := convert.Of(s.d).Screen(args, taken, t.param); f == nil {
			needed = max(needed, taken)
		} else if refusedAt[i] = index + 1; refusedAt[i] > furthest {
			arg := bridge.Argument{Index: index, Path: show.Clip(f.Path(), 200)}
			furthest, refusal = refusedAt[i], s.badArgument(method, fmt.Sprintf("argument %d%s: %s", index, arg.Path, f.Text), arg)
		}
	}
	switch {
	case needed < 0:
		return nil, refusal
	case needed == count:
		return args, nil
	}
	for i, t := range takers {
		if refusedAt[i] > needed && t.required() <= needed {
			return args, nil // it would run, without the argument that it refuses
		}
	}
	end := len("[")
	for arg := range parts(args) {
		if needed--; needed < 0 {
			break
		}
		end = offset(args, arg) + len(arg)
	}
	return append(args[:end:end], ']'), nil
}
