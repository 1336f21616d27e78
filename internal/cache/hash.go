package cache

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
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

// HashString hashes s. A short string, as most ids are, is read in two
// overlapping loads, which costs less than the calls that maphash makes.
func HashString(s string) uint64 {
	var head, tail uint64
	switch n := len(s); {
	case n > 16:
		return maphash.String(seed, s)
	case n >= 8:
		head = binary.LittleEndian.Uint64([]byte(s[:8]))
		tail = binary.LittleEndian.Uint64([]byte(s[n-8:]))
	case n >= 4:
		head = uint64(binary.LittleEndian.Uint32([]byte(s[:4])))
		tail = uint64(binary.LittleEndian.Uint32([]byte(s[n-4:])))
	case n > 0:
		head = uint64(s[0]) | uint64(s[n/2])<<8 | uint64(s[n-1])<<16
	}
	return Mix(head, tail+uint64(len(s)))
}

// HashAny hashes a comparable value.
func HashAny(v any) uint64 { return maphash.Comparable(seed, v) }
