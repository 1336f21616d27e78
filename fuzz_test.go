package dispatch_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A fuzzInput deals out the fuzzer's bytes, and then zeros.
type fuzzInput []byte

func (in *fuzzInput) bytes(n int) []byte {
	out := make([]byte, n)
	*in = (*in)[copy(out, *in):]
	return out
}

func (in *fuzzInput) below(n int) int { return int(in.bytes(1)[0]) % n }

// addRandomSeeds gives the corpus inputs that are long enough to fill a value.
func addRandomSeeds(f *testing.F, size int) {
	random := rand.NewChaCha8([32]byte{})
	for range 30 {
		seed := make([]byte, size)
		random.Read(seed)
		f.Add(seed)
	}
}

var pointees = [2]string{"clubs", "hearts"}

// id makes an id from few enough choices that equal ones are common.
func (in *fuzzInput) id(depth int) any {
	type enum int
	type hidden struct{ v any }
	n := []int64{0, 1, -1, 1 << 53, 1<<53 + 1, math.MinInt64}[in.below(6)]
	leaves := []any{n, int8(n), uint64(n), float64(n), float32(n) / 2, enum(n), fmt.Sprint(n), fmt.Append(nil, n), &pointees[n&1]}
	choice := in.below(len(leaves) + min(depth, 1)*4)
	if choice < len(leaves) {
		return leaves[choice]
	}
	list, entries := []any{}, map[any]any{}
	for range in.below(3) {
		list = append(list, in.id(depth-1))
		entries[leaves[in.below(7)]] = list[len(list)-1]
	}
	return []any{list, entries, hidden{list}, [1]any{in.id(depth - 1)}}[choice-len(leaves)]
}

// exactly returns the value of an integer or a finite float.
func exactly(number any) *big.Rat {
	if v := reflect.ValueOf(number); v.CanFloat() {
		return new(big.Rat).SetFloat64(v.Float())
	}
	exact, _ := new(big.Rat).SetString(fmt.Sprint(number))
	return exact
}

// Equal ids meet, and different ones never do.
func FuzzIDs(f *testing.F) {
	same := func(a, b any) bool {
		isUnnamedNumber := func(v any) bool {
			r := reflect.ValueOf(v)
			return r.Type().PkgPath() == "" && (r.CanInt() || r.CanUint() || r.CanFloat())
		}
		if isUnnamedNumber(a) && isUnnamedNumber(b) {
			return exactly(a).Cmp(exactly(b)) == 0
		}
		return reflect.DeepEqual(a, b) // the pointers among the leaves differ in content too
	}
	addRandomSeeds(f, 100)
	f.Fuzz(func(t *testing.T, data []byte) {
		// Each id is made twice, so that equal ones share no memory.
		var d dispatch.Dispatcher
		var ids []any
		var heard []int
		for in := fuzzInput(data); len(in) > 0 && len(ids) < 30; {
			again, index := in, len(ids)
			ids = append(ids, in.id(3))
			_, err := d.On(again.id(3), func(id dispatch.AnyID) {
				assert.True(t, same(ids[index], id.Value()))
				heard = append(heard, index)
			})
			require.NoError(t, err)
		}
		for _, id := range ids {
			var want []int
			for i, other := range ids {
				require.Equal(t, same(id, other), idFor(t, id) == idFor(t, other), "%#v and %#v", id, other)
				if same(id, other) {
					want = append(want, i)
				}
			}
			heard = nil
			require.NoError(t, d.Emit(id))
			require.Equal(t, want, heard, "%#v", id)
		}
	})
}

// Patterns agree with a naive matcher, alone and side by side in a dispatcher.
func FuzzPatterns(f *testing.F) {
	f.Add("user.* user.** ** *.created user.created *.*.*", "user.created")
	f.Add("a.** a.*.b * a..b a* **.b", "a..b")
	f.Add("*.** a.* a.** a.b", "a.**")
	wellFormed := regexp.MustCompile(`^((\*|[^.*]+)\.)*(\*\*?|[^.*]+)$`)
	matches := func(pattern, id []string) bool {
		if last := len(pattern) - 1; pattern[last] == "**" && len(id) > last {
			pattern = append(pattern[:last], slices.Repeat([]string{"*"}, len(id)-last)...)
		}
		return slices.EqualFunc(pattern, id, func(want, word string) bool { return word != "" && (want == "*" || want == word) })
	}
	f.Fuzz(func(t *testing.T, patterns, id string) {
		var d dispatch.Dispatcher
		var want, heard []int
		var handles []*dispatch.Handle
		for i, p := range strings.Split(patterns, " ") {
			valid := wellFormed.MatchString(p) && strings.Count(p, ".") < 1000
			match := valid && matches(strings.Split(p, "."), strings.Split(id, "."))
			require.Equal(t, match, dispatch.Pattern(p).Match(id), "%q", p)
			if match {
				want = append(want, i)
			}
			h, err := d.On(dispatch.Pattern(p), func() { heard = append(heard, i) })
			require.Equal(t, valid, err == nil, "%q: %v", p, err)
			handles = append(handles, h)
		}
		for i, h := range handles {
			heard = nil
			require.NoError(t, d.Emit(id))
			require.True(t, slices.Equal(want, heard), "want %v, heard %v", want, heard)
			h.Remove()
			want = slices.DeleteFunc(want, func(n int) bool { return n == i })
		}
		require.False(t, d.Has(id))
	})
}

// A Tuple reads what encoding/json reads, and refuses only what that would change.
func FuzzTupleJSON(f *testing.F) {
	for _, seed := range []string{
		`[1, -0, 1.0, 1e400, 1e-400, 9223372036854775808, 18446744073709551616, null, true]`,
		`["a\n\ud83d\ude00\\ud83d", {"a": {"a": []}, "b": ":"}]`, "\ufeff[]", `null`, `{}`, `[1,]`,
		`["\ud83d"]`, `[{"a": 1, "a": 2}]`, "[\"\xff\"]", strings.Repeat("[", 101) + strings.Repeat("]", 101),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var got dispatch.Tuple
		err := got.UnmarshalJSON(data)

		data = bytes.TrimPrefix(data, []byte("\ufeff"))
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber()
		var decoded []any
		if !json.Valid(data) || decoder.Decode(&decoded) != nil || !utf8.Valid(data) {
			require.Error(t, err)
			return
		}
		var census jsonCensus
		want := census.typed(decoded, 1)
		colons := bytes.Count(jsonString.ReplaceAll(data, nil), []byte(":"))
		halfPair := slices.ContainsFunc(jsonEscape.FindAllSubmatch(data, -1), func(m [][]byte) bool { return m[1] != nil })
		if census.depth > 100 || census.keys != colons || halfPair {
			require.Error(t, err)
			return
		}
		require.NoError(t, err)
		require.Equal(t, want, []any(got))
	})
}

var (
	jsonString = regexp.MustCompile(`"(\\.|[^"\\])*"`)
	jsonEscape = regexp.MustCompile(`(?i)\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)|\\.`) // the group is half a pair
)

type jsonCensus struct{ depth, keys int }

// typed gives each json.Number in v the type that a Tuple should give it.
func (c *jsonCensus) typed(v any, depth int) any {
	switch v := v.(type) {
	case []any:
		c.depth = max(c.depth, depth)
		for i := range v {
			v[i] = c.typed(v[i], depth+1)
		}
	case map[string]any:
		c.depth, c.keys = max(c.depth, depth), c.keys+len(v)
		for key := range v {
			v[key] = c.typed(v[key], depth+1)
		}
	case json.Number:
		if i, err := v.Int64(); err == nil {
			return i
		}
		if u, err := strconv.ParseUint(string(v), 10, 64); err == nil {
			return u
		}
		mantissa, _, _ := strings.Cut(strings.ToLower(string(v)), "e")
		x, err := v.Float64()
		if err == nil && strings.ContainsAny(string(v), ".eE") && (x != 0 || strings.Trim(mantissa, "-0.") == "") {
			return x
		}
	}
	return v
}

func FuzzFastCall(f *testing.F) {
	for seed := range uint64(8) {
		f.Add(seed << 32)
	}
	f.Fuzz(compareWithReflect)
}
