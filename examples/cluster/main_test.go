package main

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const want = `One worker takes each call:
  1 of tea cost 350 cents, says WORKER
  2 of tea cost 700 cents, says WORKER
  3 of tea cost 1050 cents, says WORKER
  4 of tea cost 1400 cents, says WORKER
Errors keep their meaning:
  coffee: the handler failed: we sell only tea
  2.5 of tea: a value was refused
  a refund: nobody handles that
Every worker hears an emit:
  WORKER puts up a sign: 20% off
  WORKER puts up a sign: 20% off
A queued message is stored until a worker has seen to it:
  WORKER ships 3 of tea
`

var patient = nats.Timeout(time.Minute)

func checkRun(t *testing.T, url string) {
	var out strings.Builder
	require.NoError(t, run(&out, url, patient))
	assert.Equal(t, want, strings.NewReplacer("north", "WORKER", "south", "WORKER").Replace(out.String()))
	assert.Contains(t, out.String(), "north puts up")
	assert.Contains(t, out.String(), "south puts up")
}

func TestRunsOnItsOwnServer(t *testing.T) { checkRun(t, "") }

func TestRunsOnAGivenServerAgainAndAgain(t *testing.T) {
	url, stop, err := startServer()
	require.NoError(t, err)
	defer stop()
	nc, err := nats.Connect(url, patient)
	require.NoError(t, err)
	defer nc.Close()
	emits, err := nc.SubscribeSync("example.emit.>")
	require.NoError(t, err)
	require.NoError(t, nc.Flush())

	for range 2 {
		checkRun(t, url)
		m, err := emits.NextMsg(time.Minute)
		require.NoError(t, err)
		assert.Equal(t, "[20]", string(m.Data))
	}
}
