package convert

import (
	"bytes"
	"encoding/json"
	"hash/maphash"
	"math"
	"math/big"
	"reflect"
	"strings"
	"time"

	"github.com/dispatch/dispatch/internal/cache"
	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/show"
)

// A likeness tells whether a plain value came back from a language untouched.
type likeness struct {
	via Language
	// rounds is set if the other side seems to keep its numbers in float64s: each
	// large integer that came back is written as JavaScript would write it.
	rounds bool
	// large holds the large integers that were sent, by the float64 that they
	// round to, or nil where several round to one. It is set only if rounds is.
	large map[float64]*big.Int
}

func likenessOf(e *Edit) likeness {
	l := likeness{via: e.Via, rounds: e.Via == JSON}
	if l.rounds {
		eachLargeInteger(e.Returned, func(n *big.Int) {
			_, spelled := number.SpelledBy(n)
			l.rounds = l.rounds && spelled
		})
	}
	if l.rounds {
		eachLargeInteger(e.Sent, func(n *big.Int) {
			if l.large == nil {
				l.large = make(map[float64]*big.Int)
			}
			f, _ := n.Float64()
			if other, seen := l.large[f]; seen && (other == nil || other.Cmp(n) != 0) {
				n = nil
			}
			l.large[f] = n
		})
	}
	return l
}

func eachLargeInteger(plain any, visit func(*big.Int)) {
	if n := largeInteger(plain); n != nil {
		visit(n)
	}
	items, _ := plain.([]any)
	for _, item := range items {
		eachLargeInteger(item, visit)
	}
	entries, _ := asMap(plain)
	for _, value := range entries {
		eachLargeInteger(value, visit)
	}
}

// From 2^53 on, one float64 stands for several integers.
const firstInexact = 1 << 53

// largeInteger returns nil unless plain is an integer of 2^53 or more in size.
func largeInteger(plain any) *big.Int {
	var n *big.Int
	switch v := plain.(type) {
	case int:
		return largeInteger(int64(v))
	case int64:
		if v <= -firstInexact || firstInexact <= v {
			n = big.NewInt(v)
		}
	case uint64:
		n = new(big.Int).SetUint64(v)
	case *big.Int:
		n = v
	case json.Number:
		if d, loss := number.ParseDecimal(string(v)); loss == number.None && d.IsInteger {
			n, _ = d.Big()
		}
	}
	if n == nil || n.BitLen() <= 53 {
		return nil
	}
	return n
}

// unround returns back, a part with no partner, with the integers that were sent
// in place of their roundings. Without it, an element of a list would lose the
// last digits of its id whenever a Node child changed another of its fields.
func (l likeness) unround(back any) (_ any, f *Fault) {
	if l.large == nil {
		return back, nil
	}
	switch v := back.(type) {
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			if items[i], f = l.unround(item); f != nil {
				return nil, f.under(show.IndexStep(i))
			}
		}
		return items, nil
	case map[string]any:
		entries := make(map[string]any, len(v))
		for key, value := range v {
			if entries[key], f = l.unround(value); f != nil {
				return nil, f.under(show.KeyStep(key))
			}
		}
		return entries, nil
	}
	rounded, _ := l.scalar(back).(float64)
	switch n, wasSent := l.large[rounded]; {
	case !wasSent:
		return back, nil
	case n == nil:
		return nil, refuse(BadValue, "%v may be a rounding of several integers that were sent; send them as text", back)
	default:
		return plainInteger(reflect.ValueOf(*n))
	}
}

// arrived returns a plain value in the form that the language gives it.
func (l likeness) arrived(plain any) any {
	switch v := plain.(type) {
	case IntMap:
		return map[string]any(v)
	case time.Time:
		if l.via == Lua {
			return v.Format(time.RFC3339Nano)
		} else if l.via == JSON {
			text, _ := plainjson.Append(nil, v, plainjson.Lossless)
			return strings.Trim(string(text), `"`)
		}
	case []byte:
		if l.via == Lua {
			return string(v)
		} else if l.via == JSON {
			items := make([]any, len(v))
			for i, b := range v {
				items[i] = int64(b)
			}
			return items
		}
	}
	return plain
}

func isContainer(plain any) bool {
	switch plain.(type) {
	case []any, map[string]any, IntMap:
		return true
	}
	return false
}

func isEmptyContainer(plain any) bool { return isContainer(plain) && reflect.ValueOf(plain).Len() == 0 }

func (l likeness) same(sent, back any) bool {
	switch sent := l.arrived(sent).(type) {
	case []any:
		items, ok := back.([]any)
		if !ok || len(items) != len(sent) {
			return l.via == Lua && len(sent) == 0 && isEmptyContainer(back)
		}
		for i := range sent {
			if !l.same(sent[i], items[i]) {
				return false
			}
		}
		return true
	case map[string]any:
		entries, ok := asMap(back)
		return (ok || l.via == Lua && isEmptyContainer(back)) && l.sameEntries(sent, entries)
	case []byte:
		data, ok := back.([]byte)
		return ok && bytes.Equal(sent, data)
	case time.Time:
		t, ok := back.(time.Time)
		return ok && (t.Equal(sent) || t.Equal(time.UnixMilli(sent.UnixMilli())))
	case string:
		text, ok := l.arrived(back).(string)
		return ok && text == sent
	default:
		return l.scalar(sent) == l.scalar(back)
	}
}

func (l likeness) sameEntries(sent, back map[string]any) bool {
	found := 0
	for key, value := range sent {
		if other, ok := back[key]; ok && l.same(value, other) {
			found++
		} else if ok || l.via != Lua || value != nil {
			return false
		}
	}
	return found == len(back)
}

// The comparable stand-ins of some plain values.
type (
	digits     string // a number that no float64 holds
	byteString string
	instant    struct{ seconds, nanoseconds int64 }
	notANumber struct{}
	other      struct{ reflect.Type } // what cannot be compared
)

// scalar returns a comparable value that is equal for untouched scalars.
func (l likeness) scalar(plain any) any {
	if n := largeInteger(plain); n != nil {
		if f, accuracy := n.Float64(); l.rounds || accuracy == big.Exact {
			return f
		}
		return digits(n.String())
	}
	switch v := plain.(type) {
	case nil, bool, string:
		return plain
	case int:
		return float64(v)
	case int64:
		return float64(v)
	case float64:
		if math.IsNaN(v) {
			return notANumber{}
		}
		return plain
	case json.Number:
		if f, err := v.Float64(); err == nil && f != 0 {
			return f
		}
		return digits(v)
	case []byte:
		return byteString(v)
	case time.Time:
		return instant{v.Unix(), int64(v.Nanosecond())}
	}
	if t := reflect.TypeOf(plain); t != Root.Object {
		return other{t}
	}
	return plain
}

// areOfOneKind reports whether two plain values are both numbers, both text, or
// else of one type.
func (l likeness) areOfOneKind(sent, back any) bool {
	kind := func(plain any) reflect.Type {
		t := reflect.TypeOf(l.arrived(plain))
		if t != nil && isNumber(pointee(t)) {
			return jsonNumberType
		}
		return t
	}
	return back != nil && kind(sent) == kind(back)
}

var hashSeed = maphash.MakeSeed()

// hash is equal for values that are the same, but for a time that was cut short.
func (l likeness) hash(plain any) (h uint64) {
	switch v := l.arrived(plain).(type) {
	case []any:
		for _, item := range v {
			h = maphash.Comparable(hashSeed, [2]uint64{h, l.hash(item)})
		}
	case map[string]any:
		for key, value := range v {
			if value != nil || l.via != Lua {
				h += maphash.Comparable(hashSeed, [2]uint64{maphash.String(hashSeed, key), l.hash(value)})
			}
		}
		if l.via != Lua {
			h++ // an empty map is no empty list
		}
	default:
		// Under the purego tag, maphash panics at a nil interface. A Digest has none.
		h = maphash.Comparable(hashSeed, cache.DigestOf(l.scalar(v)))
	}
	return h
}
