package natsbridge

import (
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
)

func jobOf(sequence, delivered uint64) *job {
	return &job{MsgMetadata: &nats.MsgMetadata{Sequence: nats.SequencePair{Stream: sequence}, NumDelivered: delivered}}
}

func TestAnyTwoSuspectsChangePlacesAtEachDelivery(t *testing.T) {
	for a := uint64(2); a < 6; a++ {
		for b := uint64(2); b < 6; b++ {
			assert.NotEqual(t, jobOf(7, a).turn() < jobOf(9, b).turn(), jobOf(7, a+1).turn() < jobOf(9, b+1).turn(), "%d, %d", a, b)
		}
	}
}
