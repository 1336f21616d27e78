package luabridge_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// FuzzTableShape sets and clears keys in any order, which leaves holes and
// leftovers in both parts of a table, and checks the verdict against a map.
func FuzzTableShape(f *testing.F) {
	for _, seed := range []string{"", "\x00\x01\x02", "\x02\x01\x00\x12", "\x00\x01\x10", "\x00\x08", "\x08\x0b\x1b", "\x0f"} {
		f.Add([]byte(seed))
	}
	keys := []string{"1", "2", "3", "4", "5", "6", "7", "8", `"a"`, `"b"`, `"1"`, "0", "-1", "1.5", "true", "2^40"}
	f.Fuzz(func(t *testing.T, steps []byte) {
		var body strings.Builder
		model := make(map[string]any)
		for i, step := range steps[:min(len(steps), 200)] {
			if key := keys[step&15]; step&16 == 0 {
				model[key] = int64(i)
				fmt.Fprintf(&body, "t[%s] = %d\n", key, i)
			} else {
				delete(model, key)
				fmt.Fprintf(&body, "t[%s] = nil\n", key)
			}
		}
		var list []any
		for v := model["1"]; v != nil; v = model[fmt.Sprint(len(list)+1)] {
			list = append(list, v)
		}
		named := make(map[string]any)
		for key, v := range model {
			if key[0] == '"' {
				named[strings.Trim(key, `"`)] = v
			}
		}

		got, err := apply(t, "local t = {}\n"+body.String()+"return t")
		switch len(model) {
		case len(named):
			require.Equal(t, []any{named}, got, err)
		case len(list):
			require.Equal(t, []any{list}, got, err)
		default:
			require.ErrorIs(t, err, dispatch.ErrValue)
		}
	})
}
