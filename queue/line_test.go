package queue

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPrecedesAgreesWithTheOrderOfInsertion(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	before := func(a, b *message) bool { return a.seq < b.seq }
	for size := 2; size < 300; size *= 2 {
		var l line
		l.init()
		var kept, dropped []*message
		for _, seq := range rng.Perm(2 * size) {
			m := &message{seq: uint64(seq)}
			m.place.m = m
			l.insert(&m.place, before)
			if rng.IntN(2) == 0 {
				kept = append(kept, m)
			} else {
				dropped = append(dropped, m)
			}
		}
		for _, m := range dropped {
			m.place.unlink()
		}
		for _, a := range kept {
			for _, b := range kept {
				if a != b {
					require.True(t, a.place.precedes(&b.place) == before(a, b), "%d and %d", a.seq, b.seq)
				}
			}
		}
	}
}
