package scripttest

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/dispatch/dispatch"
)

// FuzzValues checks both ways across against data that Go has spelled as a
// literal of the language. The script compares the literal with what it is sent,
// and Go compares the data with what the literal becomes. So faults of the two
// ways cannot cancel out.
func FuzzValues(f *testing.F, e Engine) {
	for _, seed := range []string{
		`null`, `-0.0`, `9007199254740991`, `9007199254740992`, `1e-320`, `"\u0000\ud83d\ude00\ufffd"`,
		`[[], {}, [true, 0.1]]`, `[1, null]`, `{"__proto__": {"1": null, "": "x"}}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var data any
		if len(text) > 2000 || strings.Count(text, "[")+strings.Count(text, "{") > 40 || json.Unmarshal([]byte(text), &data) != nil {
			return
		}
		x := newFixture(t, e)
		s := speller{lua: x.isLua()}
		literal, want := s.spell(data)
		x.src = x.pick(compareJS, compareLua) + "\nliteral = " + literal
		x.load()
		if s.lossy {
			x.ErrorIs(x.fails("matches", data), dispatch.ErrValue)
			return
		}
		x.returns(true, "matches", data)
		x.Equal([]any{want}, x.call("literal"))
	})
}

const (
	compareJS = `const same = (a, b) => a && b && typeof a == "object"
			? Array.isArray(a) == Array.isArray(b) && Object.keys(a).length == Object.keys(b).length &&
				Object.keys(a).every(k => Object.hasOwn(b, k) && same(a[k], b[k]))
			: Object.is(a, b)
		host.on("matches", v => same(literal, v)); host.on("literal", () => literal)`
	compareLua = `local function within(a, b)
			if type(a) ~= "table" or type(b) ~= "table" then return a == b end
			for k, v in pairs(a) do if not within(v, b[k]) then return false end end
			return true
		end
		host.on("matches", function(v) return within(literal, v) and within(v, literal) end)
		host.on("literal", function() return literal end)`
)

type speller struct {
	lua   bool
	lossy bool // the language cannot hold the data
}

// spell returns decoded JSON as a literal, and what Go should make of that.
func (s *speller) spell(data any) (literal string, want any) {
	switch v := data.(type) {
	case bool:
		return strconv.FormatBool(v), v
	case float64:
		literal = strconv.FormatFloat(v, 'e', -1, 64)
		if literal == "-0e+00" {
			return "-1/(1/0)", v
		}
		if n, err := strconv.ParseInt(strconv.FormatFloat(v, 'f', -1, 64), 10, 64); err == nil && math.Abs(v) < 1<<53 {
			return literal, n
		}
		return literal, v
	case string:
		return s.quote(v), v
	case []any:
		return s.list(v)
	case map[string]any:
		return s.object(v)
	}
	if s.lua {
		return "nil", nil
	}
	return "null", nil
}

func (s *speller) quote(text string) string {
	var escaped []byte
	if s.lua {
		for _, b := range []byte(text) {
			escaped = fmt.Appendf(escaped, `\%03d`, b)
		}
	} else {
		for _, r := range text {
			escaped = fmt.Appendf(escaped, `\u{%x}`, r)
		}
	}
	return `"` + string(escaped) + `"`
}

func (s *speller) list(items []any) (string, any) {
	parts, want := make([]string, len(items)), make([]any, len(items))
	for i, item := range items {
		parts[i], want[i] = s.spell(item)
		s.lossy = s.lossy || s.lua && item == nil
	}
	switch {
	case !s.lua:
		return "[" + strings.Join(parts, ",") + "]", want
	case len(items) == 0:
		return "{}", map[string]any{}
	}
	return "{" + strings.Join(parts, ",") + "}", want
}

func (s *speller) object(entries map[string]any) (string, any) {
	var parts []string
	want := make(map[string]any)
	for key, value := range entries {
		var literal string
		if literal, want[key] = s.spell(value); !s.lua {
			parts = append(parts, "["+s.quote(key)+"]:"+literal)
		} else if value != nil {
			parts = append(parts, "["+s.quote(key)+"]="+literal)
		} else {
			delete(want, key)
		}
	}
	return "{" + strings.Join(parts, ",") + "}", want
}
