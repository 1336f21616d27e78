package cache

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"reflect"

	"github.com/dispatch/dispatch/internal/fastcall"
)

// The seeds are random, so that ids from outside cannot be chosen to collide.
var (
	seed         = maphash.MakeSeed()
	seed0, seed1 = rand.Uint64(), rand.Uint64()
)

// Mix hashes two words into one.
func Mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^seed0, b^seed1)
	hi, lo = bits.Mul64(hi^lo, 0x9e3779b97f4a7c15) // spreads runs of small numbers under any seed
	return hi ^ lo
}

// A Digest stands for a comparable value. Equal values have equal digests. That
// of a short string, an integer or a pointer holds all of it, which spares the
// commonest ids the calls that hashing and comparing would make.
type Digest struct {
	a, b uint64
	size int // of a short string, or else scalar or hashed
}

const scalar, hashed = -1, -2

// MaxShort is the length of the longest string that a Digest holds.
const MaxShort = 16

// Hash hashes d.
func (d Digest) Hash() uint64 { return Mix(d.a, d.b+uint64(d.size)) }

// IsWhole reports whether no other value has this digest.
func (d Digest) IsWhole() bool { return d.size != hashed }

// DigestOf returns the digest of the comparable value v.
func DigestOf(v any) Digest {
	if d, ok := DigestScalar(v); ok {
		return d
	}
	return Digest{hashValue(reflect.ValueOf(v)), uint64(fastcall.TypeID(v)), hashed}
}

// hashValue hashes a comparable value. maphash.Comparable would do, but under
// the purego tag it panics at a nil interface.
func hashValue(v reflect.Value) (hash uint64) {
	switch kind := v.Kind(); {
	case v.CanInt():
		return uint64(v.Int())
	case v.CanUint():
		return v.Uint()
	case v.CanFloat():
		return maphash.Comparable(seed, v.Float())
	case v.CanComplex():
		return maphash.Comparable(seed, v.Complex())
	case kind == reflect.Bool:
		return maphash.Comparable(seed, v.Bool())
	case kind == reflect.String:
		return maphash.String(seed, v.String())
	case kind == reflect.Pointer, kind == reflect.Chan, kind == reflect.UnsafePointer:
		return uint64(v.Pointer())
	case kind == reflect.Interface:
		return hashValue(v.Elem())
	case kind == reflect.Array:
		for i := range v.Len() {
			hash = Mix(hash, hashValue(v.Index(i)))
		}
	case kind == reflect.Struct:
		for i := range v.NumField() {
			hash = Mix(hash, hashValue(v.Field(i)))
		}
	}
	return hash
}

// DigestScalar is DigestOf if v is a string, an integer or a pointer.
func DigestScalar(v any) (d Digest, ok bool) {
	d = Digest{b: uint64(fastcall.TypeID(v)), size: scalar}
	switch value := reflect.ValueOf(v); {
	case value.CanUint():
		d.a = value.Uint()
	case value.CanInt():
		d.a = uint64(value.Int())
	case value.Kind() == reflect.String:
		if s, plain := v.(string); plain {
			return DigestString(s), true
		}
		d.a, d.size = maphash.String(seed, value.String()), hashed
	case value.Kind() == reflect.Pointer:
		d.a = uint64(value.Pointer())
	default:
		return d, false
	}
	return d, true
}

// DigestString is DigestOf for a string.
func DigestString(s string) Digest {
	if len(s) <= MaxShort {
		return DigestShort([]byte(s))
	}
	return Digest{maphash.String(seed, s), 0, hashed}
}

// HashTypes hashes salt and the dynamic types of args.
func HashTypes(salt uint64, args []any) uint64 {
	for _, arg := range args {
		salt = salt*0x100000001b3 + uint64(fastcall.TypeID(arg))
	}
	return Mix(salt, uint64(len(args)))
}

// DigestShort is DigestOf for the string s, of at most MaxShort bytes. It reads
// the two ends, which overlap, and is just small enough to be inlined.
func DigestShort(s []byte) Digest {
	n := len(s)
	if n >= 8 {
		return Digest{binary.LittleEndian.Uint64(s), binary.LittleEndian.Uint64(s[n-8:]), n}
	}
	if n >= 4 {
		return Digest{uint64(binary.LittleEndian.Uint32(s)), uint64(binary.LittleEndian.Uint32(s[n-4:])), n}
	}
	var all uint64
	for _, c := range s {
		all = all<<8 | uint64(c)
	}
	return Digest{all, 0, n}
}
