package convert_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A number converts exactly when math/big says that it survives, and then to
// the value that math/big gives.
func FuzzNumbers(f *testing.F) {
	for _, bits := range []uint64{0, 127, 128, 300, 1<<24 + 1, 1<<53 + 1, 1152921504606847000, 1 << 63, math.MaxUint64} {
		f.Add(bits, strconv.FormatUint(bits, 10))
	}
	for _, x := range []float64{-1, 0.1, 1 << 24, 1 << 53, 1e19, 1e-60, 0x1.ffffffp127, math.NaN(), math.Inf(1)} {
		f.Add(math.Float64bits(x), fmt.Sprint(x))
	}
	f.Add(uint64(math.Float32bits(1<<24)), "-0.70e1")
	f.Fuzz(func(t *testing.T, bits uint64, text string) {
		huge := new(big.Int).Lsh(big.NewInt(int64(bits)), uint(len(text)))
		for _, v := range []any{
			int64(bits), int8(bits), bits, uint32(bits), huge, json.Number(text),
			math.Float64frombits(bits), math.Float32frombits(uint32(bits)), float64(int64(bits)),
		} {
			if len(text) > 1000 || longExponent.MatchString(text) && v == json.Number(text) {
				continue // too much for big.Rat
			}
			checkInteger[int8](t, v, math.MinInt8, math.MaxInt8)
			checkInteger[int32](t, v, math.MinInt32, math.MaxInt32)
			checkInteger[int64](t, v, math.MinInt64, math.MaxInt64)
			checkInteger[uint16](t, v, 0, math.MaxUint16)
			checkInteger[uint64](t, v, 0, math.MaxUint64)
			checkFloat(t, v, (*big.Rat).Float32)
			checkFloat(t, v, (*big.Rat).Float64)
		}
	})
}

var (
	decimalSyntax = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
	longExponent  = regexp.MustCompile(`[eE][+-]?\d{4}`)
)

// rationalOf returns the value of the number v, or nil if it has none.
func rationalOf(v any) *big.Rat {
	switch r := reflect.ValueOf(v); {
	case r.CanFloat():
		return new(big.Rat).SetFloat64(r.Float())
	case !decimalSyntax.MatchString(fmt.Sprint(v)):
		return nil
	}
	exact, _ := new(big.Rat).SetString(fmt.Sprint(v))
	return exact
}

// checkNumber requires v to become want, by both ways in, or else to be refused.
func checkNumber[T any](t *testing.T, v any, survives bool, want string) {
	converted, convertErr := dispatch.Convert[T](nil, v)
	delivered, emitErr := emitAs[T](t, dispatch.New(), v)
	if !survives {
		require.ErrorIs(t, convertErr, dispatch.ErrValue, "%T %v to %T", v, v, converted)
		require.ErrorIs(t, emitErr, dispatch.ErrValue, "%T %v to %T", v, v, converted)
		return
	}
	require.NoError(t, errors.Join(convertErr, emitErr))
	for _, got := range []T{converted, delivered[0]} {
		text := fmt.Sprint(got)
		if text == "-0" {
			text = "0" // big.Rat has one zero
		}
		require.Equal(t, want, text, "%T %v to %T", v, v, got)
	}
}

func checkInteger[T any](t *testing.T, v any, least int64, most uint64) {
	exact := rationalOf(v)
	if exact == nil || !exact.IsInt() {
		checkNumber[T](t, v, false, "")
		return
	}
	n := exact.Num()
	survives := n.Cmp(big.NewInt(least)) >= 0 && n.Cmp(new(big.Int).SetUint64(most)) <= 0
	switch v.(type) {
	case float32:
		survives = survives && n.BitLen() <= 24
	case float64:
		survives = survives && n.BitLen() <= 53
	}
	checkNumber[T](t, v, survives, n.String())
}

func checkFloat[T float32 | float64](t *testing.T, v any, nearest func(*big.Rat) (T, bool)) {
	exact, isFloat := rationalOf(v), reflect.ValueOf(v).CanFloat()
	if exact == nil { // NaN and the infinities stay what they are
		checkNumber[T](t, v, isFloat, fmt.Sprint(v))
		return
	}
	want, _ := nearest(exact) // its own verdict calls some underflows exact
	isExact := rationalOf(want) != nil && rationalOf(want).Cmp(exact) == 0
	mayRound := isFloat || strings.ContainsAny(fmt.Sprint(v), ".eE")
	_, isBig := v.(*big.Int)
	isExact = isExact || !isBig && spells(exact, want)
	checkNumber[T](t, v, isExact || mayRound && want != 0 && !math.IsInf(float64(want), 0), fmt.Sprint(want))
}

// spells reports whether f is a float64, and exact the shortest number that reads as it.
func spells(exact *big.Rat, f any) bool {
	x, ok := f.(float64)
	return ok && exact.IsInt() && strconv.FormatFloat(x, 'f', -1, 64) == exact.Num().String()
}

// Whatever JSON a client sends, a conversion is refused with a tidy ArgError,
// or the result holds every value that was sent and no other.
func FuzzConversionKeepsTheValue(f *testing.F) {
	for _, seed := range []string{
		`[{"n": 1, "u": 2.0, "text": "a", "on": true, "list": [1, null], "next": {"pair": [1, 2], "N": -128}}]`,
		`[{"by_id": {"1": 0.5, "02": 3}, "any": [1.5, {}], "big": 1e3, "LIST": {}}]`,
		`[300, 3.7, -1, 9007199254740993, "12", [1, 2], [[], [[]]], {"1": 1, "01": 2}, {"n": 1, "N": 2}, {"x": 1}]`,
	} {
		f.Add([]byte(seed))
	}
	type record struct {
		N    int8
		U    *uint64
		Text string
		On   bool
		List []*int16
		Pair [2]uint8
		ByID map[int]float64
		Big  *big.Int
		Any  any
		Next *record
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var tuple dispatch.Tuple
		if tuple.UnmarshalJSON(data) != nil {
			return
		}
		for _, v := range tuple {
			checkKeptOrRefused[record](t, v)
			checkKeptOrRefused[[]record](t, v)
			checkKeptOrRefused[map[uint8]int32](t, v)
			checkKeptOrRefused[[2]float64](t, v)
			checkKeptOrRefused[*string](t, v)
			checkKeptOrRefused[listTree](t, v)
		}
	})
}

func checkKeptOrRefused[T any](t *testing.T, v any) {
	got, err := dispatch.Convert[T](nil, v)
	if err == nil {
		requireHolds(t, reflect.ValueOf(&got).Elem(), v)
		return
	}
	require.ErrorAs(t, err, new(*dispatch.ArgError))
	require.Less(t, len(err.Error()), 1024)
	require.NotContains(t, err.Error(), "\n")
}

// requireHolds compares got with the JSON value that it was made from.
func requireHolds(t *testing.T, got reflect.Value, sent any) {
	switch n, isBig := got.Interface().(*big.Int); {
	case sent == nil:
		require.True(t, got.IsZero())
	case got.Kind() == reflect.Interface, got.Kind() == reflect.String, got.Kind() == reflect.Bool:
		require.Equal(t, sent, got.Interface())
	case isBig:
		require.Zero(t, rationalOf(sent).Cmp(rationalOf(n)))
	case got.Kind() == reflect.Pointer:
		requireHolds(t, got.Elem(), sent)
	case got.Kind() == reflect.Slice, got.Kind() == reflect.Array:
		items, isList := sent.([]any)
		if !isList {
			require.Equal(t, map[string]any{}, sent)
		}
		require.Equal(t, len(items), got.Len())
		for i, item := range items {
			requireHolds(t, got.Index(i), item)
		}
	case got.Kind() == reflect.Map:
		require.Len(t, sent, got.Len())
		for text, value := range sent.(map[string]any) {
			key := reflect.ValueOf(rationalOf(text).Num().Int64()).Convert(got.Type().Key())
			requireHolds(t, key, json.Number(text))
			requireHolds(t, got.MapIndex(key), value)
		}
	case got.Kind() == reflect.Struct:
		placed := 0
		for field, value := range got.Fields() {
			var entry any
			for key, v := range sent.(map[string]any) {
				if strings.EqualFold(strings.NewReplacer("_", "", "-", "").Replace(key), field.Name) {
					require.Nil(t, entry, "two keys for %s", field.Name)
					entry = v
					placed++
				}
			}
			requireHolds(t, value, entry)
		}
		require.Len(t, sent, placed)
	default:
		require.NotEqual(t, reflect.TypeFor[string](), reflect.TypeOf(sent), "text is no number")
		if !spells(rationalOf(sent), got.Interface()) {
			require.Zero(t, rationalOf(sent).Cmp(rationalOf(got.Interface())), "%v became %v", sent, got)
		}
	}
}

// A fuzzInput deals out the fuzzer's bytes, and then zeros.
type fuzzInput []byte

func (in *fuzzInput) bytes(n int) []byte {
	out := make([]byte, n)
	*in = (*in)[copy(out, *in):]
	return out
}

func (in *fuzzInput) below(n int) int { return int(in.bytes(1)[0]) % n }
func (in *fuzzInput) word() uint64    { return binary.LittleEndian.Uint64(in.bytes(8)) }

// addRandomSeeds gives the corpus inputs that are long enough to fill a value.
func addRandomSeeds(f *testing.F, size int) {
	random := rand.NewChaCha8([32]byte{})
	for range 30 {
		seed := make([]byte, size)
		random.Read(seed)
		f.Add(seed)
	}
}

// fill sets v to data that JSON can hold. It leaves no slice or map nil.
func (in *fuzzInput) fill(v reflect.Value) {
	switch p := v.Addr().Interface().(type) {
	case *time.Time:
		*p = time.Unix(int64(in.word()%(1<<37)), int64(in.word()%1e9)).UTC()
	case *big.Int:
		p.SetString(new(big.Int).Lsh(big.NewInt(int64(in.word()|1)), uint(in.below(80))).String(), 10)
	case *cardSuit:
		*p = cardSuit(in.below(len(cardSuits)))
	case *bool:
		*p = in.below(2) == 1
	case *string:
		*p = strings.ToValidUTF8(string(in.bytes(in.below(8))), "é")
	default:
		in.fillByKind(v)
	}
}

func (in *fuzzInput) fillByKind(v reflect.Value) {
	made := func(t reflect.Type) reflect.Value {
		p := reflect.New(t)
		in.fill(p.Elem())
		return p
	}
	switch t := v.Type(); {
	case v.CanInt():
		v.SetInt(int64(in.word()))
	case v.CanUint():
		v.SetUint(in.word())
	case v.CanFloat():
		if v.SetFloat(math.Float64frombits(in.word())); math.IsNaN(v.Float()) || math.IsInf(v.Float(), 0) {
			v.SetFloat(float64(int64(in.word())))
		}
	case t.Kind() == reflect.Pointer && in.below(2) == 1:
		v.Set(made(t.Elem()))
	case t.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(t, 0, 0))
		for range in.below(3) {
			v.Set(reflect.Append(v, made(t.Elem()).Elem()))
		}
	case t.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(t))
		for range in.below(3) {
			v.SetMapIndex(made(t.Key()).Elem(), made(t.Elem()).Elem())
		}
	case t.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			in.fill(field)
		}
	}
}

// Exported data survives Plain and then Convert, with or without JSON between.
func FuzzRoundTrip(f *testing.F) {
	type Inner struct {
		At   *time.Time
		Wait time.Duration `json:"wait,omitempty"`
	}
	type record struct {
		Inner
		ID     int64
		Id     uint64
		Small  int8 `mapstructure:"tiny"`
		Single float32
		Double float64
		Big    *big.Int
		Data   []byte
		Words  map[string][]string
		Flags  map[uint64]*bool
		Scale  map[float64]cardSuit
		Events map[time.Time]map[time.Duration]Inner
		Next   *record
	}
	addRandomSeeds(f, 500)
	f.Fuzz(func(t *testing.T, data []byte) {
		var want record
		in := fuzzInput(data[:min(len(data), 2000)]) // keeps Next within the depth limit
		in.fill(reflect.ValueOf(&want).Elem())
		plain, err := dispatch.Plain(want)
		require.NoError(t, err)
		for _, v := range []any{plain, throughTupleJSON(t, want), throughTupleJSON(t, plain)} {
			got, err := dispatch.Convert[record](nil, v)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	})
}
