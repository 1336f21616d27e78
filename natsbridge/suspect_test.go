package natsbridge

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
)

func jobOf(sequence, delivered uint64) *job {
	return &job{MsgMetadata: &jetstream.MsgMetadata{Sequence: jetstream.SequencePair{Stream: sequence}, NumDelivered: delivered}}
}

func TestAnyTwoSuspectsChangePlacesAtEachDelivery(t *testing.T) {
	for a := uint64(2); a < 6; a++ {
		for b := uint64(2); b < 6; b++ {
			assert.NotEqual(t, jobOf(7, a).turn() < jobOf(9, b).turn(), jobOf(7, a+1).turn() < jobOf(9, b+1).turn(), "%d, %d", a, b)
		}
	}
}

// A handedBack is a message that notes its refusal.
type handedBack struct {
	jetstream.Msg
	count *int
}

func (m handedBack) Nak() error {
	*m.count++
	return nil
}

func TestSuspectsThatHaveNotStartedGoBackWhenRunEnds(t *testing.T) {
	w := &worker{Queue: &Queue{config: &config{}}, slots: make(chan struct{}, 2), lastStart: time.Now()}
	var count int
	suspects := []*job{jobOf(1, 2), jobOf(2, 2)}
	for _, j := range suspects {
		j.Msg = handedBack{count: &count}
		w.claims.add(j)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	w.runAlone(ctx, suspects)
	assert.Equal(t, 2, count)
	assert.Empty(t, w.claims.jobs)
	assert.Empty(t, w.slots)
}
