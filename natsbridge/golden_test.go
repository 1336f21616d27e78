package natsbridge_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// records returns the messages in a golden file.
func records(t *testing.T, name string) (messages []*nats.Msg) {
	data, err := os.ReadFile("testdata/" + name + ".golden")
	require.NoError(t, err)
	for record := range strings.SplitSeq(strings.TrimSuffix(string(data), "\n"), "\n---\n") {
		head, body, _ := strings.Cut(record, "\n\n")
		lines := strings.Split(head, "\n")
		m := &nats.Msg{Subject: lines[0], Header: nats.Header{}, Data: []byte(body)}
		for _, line := range lines[1:] {
			name, value, _ := strings.Cut(line, ": ")
			m.Header.Add(name, value)
		}
		messages = append(messages, m)
	}
	return messages
}

func (n *node) publishRecords(name string) {
	for _, m := range records(n.t, name) {
		_, err := n.js().PublishMsg(n.t.Context(), m)
		require.NoError(n.t, err)
	}
}

func msgOf(raw *jetstream.RawStreamMsg) *nats.Msg {
	return &nats.Msg{Subject: raw.Subject, Header: raw.Header, Data: raw.Data}
}

func TestKeyAndContextAreStoredAsRecorded(t *testing.T) {
	n := newWorld(t, jetStream).node()
	require.NoError(t, n.queue(tenants).EnqueueWithKey(withTenant(t.Context(), "acme"), "welcome-ada", "mail.send", "ada"))
	stored, err := n.stream(queueStream).GetMsg(t.Context(), 1)
	require.NoError(t, err)
	assert.Equal(t, records(t, "stored-v1-headers")[0], msgOf(stored))
}

func TestRecordedContextIsOpenedAndGoesIntoTheDeadLetter(t *testing.T) {
	worker := newWorld(t, jetStream).node().on("mail.send", func(ctx context.Context, to string) error {
		return errors.New(to + " has left " + tenantOf(ctx))
	})
	q := worker.queue(tenants, noRetries)
	worker.publishRecords("stored-v1-headers")
	worker.run(q)
	letter := worker.onlyDeadLetter()
	assert.Regexp(t, `^1-\d+$`, letter.Header.Get("Nats-Msg-Id"))
	letter.Header.Del("Nats-Msg-Id")
	assert.Equal(t, records(t, "dead-v1-headers")[0], msgOf(letter))
}

func TestDeadLettersOfEveryReleaseAreListedAndReplayed(t *testing.T) {
	n := newWorld(t, jetStream).node()
	q := n.queue()
	// The second file has a letter in two parts, and between them a body alone.
	for _, name := range []string{"dead-v1", "dead-v1-split"} {
		n.publishRecords(name)
	}
	var got [][]any
	for _, l := range listLetters(t, q) {
		got = append(got, []any{int(l.Sequence), l.ID, l.Args[0], l.Reason, l.Tries})
	}
	assert.Equal(t, [][]any{
		{1, "mail.send", "ada", `argument 0:\nwrong`, 3},
		{4, "mail.send", "bob", "mailbox full", 6},
		{3, "mail.send", "cy", "no reason was stored", 0},
	}, got)

	moved, err := q.ReplayAll(t.Context())
	require.NoError(t, err)
	assert.Equal(t, []int{3, 3, 0}, []int{moved, n.count(queueStream), n.count(deadStream)})
}
