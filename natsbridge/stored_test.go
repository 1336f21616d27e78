package natsbridge

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"math/big"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

var jobs = newLayout("dispatch", "jobs")

// golden returns the messages in a file that records what releases have stored.
// It is never rewritten: a new version gets a new file.
func golden(t testing.TB, name string) []string {
	data, err := os.ReadFile("testdata/" + name + ".golden")
	require.NoError(t, err)
	return strings.Split(strings.TrimSuffix(string(data), "\n"), "\n---\n")
}

func render(m *nats.Msg) string {
	lines := []string{m.Subject}
	for _, key := range slices.Sorted(maps.Keys(m.Header)) {
		lines = append(lines, key+": "+m.Header.Get(key))
	}
	return strings.Join(append(lines, "", string(m.Data)), "\n")
}

func TestVersion1IsWrittenAndOpenedAsRecorded(t *testing.T) {
	type order struct {
		Items []string      `json:"items"`
		Key   []byte        `json:"key"`
		At    time.Time     `json:"at"`
		Wait  time.Duration `json:"wait"`
	}
	cases := []struct {
		id             string
		stored, opened dispatch.Tuple
	}{
		{"mail.send", nil, dispatch.Tuple{}},
		{
			".a b..*.>%\r\n\x7f\xff\ufffdé.",
			dispatch.Tuple{nil, true, -7, uint64(math.MaxUint64), 2.0, 1e-7, "é\n\"<"},
			dispatch.Tuple{nil, true, int64(-7), uint64(math.MaxUint64), 2.0, 1e-7, "é\n\"<"},
		},
		{
			"order.create",
			dispatch.Tuple{
				order{[]string{"a", "b"}, []byte{0, 255}, time.Date(2020, 1, 2, 3, 4, 5, 6, time.UTC), 90 * time.Second},
				new(big.Int).Lsh(big.NewInt(1), 100),
			},
			dispatch.Tuple{
				map[string]any{"items": []any{"a", "b"}, "key": []any{int64(0), int64(255)}, "at": "2020-01-02T03:04:05.000000006Z", "wait": "1m30s"},
				json.Number("1267650600228229401496703205376"),
			},
		},
	}
	records := golden(t, "stored-v1")
	require.Len(t, records, len(cases))
	for i, c := range cases {
		m, err := jobs.store(c.id, c.stored)
		require.NoError(t, err)
		assert.Equal(t, records[i], render(m))

		subject, body, _ := strings.Cut(records[i], "\n\n")
		id, args, err := jobs.open(subject, []byte(body))
		require.NoError(t, err)
		assert.Equal(t, c.id, id)
		assert.Equal(t, c.opened, args)
	}
}

func TestDeadLetterIsWrittenAsRecorded(t *testing.T) {
	why := newFailure(codeBadRequest, "argument 0:\nwrong", dispatch.ErrNoHandler, dispatch.ErrType)
	letter := jobs.deadLetter("dispatch.queue.jobs.mail.send", []byte(`{"version":1,"args":["ada"]}`), why, 3, 1<<20)
	assert.Equal(t, golden(t, "dead-v1"), []string{render(letter)})
}

func TestStreamNamesStayAsTheyAre(t *testing.T) {
	l := newLayout("acme.eu", "jobs")
	assert.Equal(t, "acme_eu_queue_jobs", streamOf(l.queueRoot))
	assert.Equal(t, "acme_eu_dead_jobs", streamOf(l.deadRoot))
}

func TestOnlyAKnownVersionIsOpened(t *testing.T) {
	args, err := openBody([]byte("\ufeff{\"args\": [1],\r\n \"trace\": \"x\", \"version\": 1}\r\n"))
	require.NoError(t, err)
	assert.Equal(t, dispatch.Tuple{int64(1)}, args)

	_, err = openBody([]byte(`{"version":2,"args":[1]}`))
	assert.ErrorIs(t, err, errNewerVersion)

	for _, body := range []string{
		``, `[1]`, `null`, `{"args":[1]}`, `{"version":1}`, `{"version":0,"args":[]}`, `{"version":"1","args":[]}`,
		`{"version":1,"args":null}`, `{"version":1,"args":[1],"args":[2]}`,
	} {
		_, err := openBody([]byte(body))
		assert.Error(t, err, body)
		assert.NotErrorIs(t, err, errNewerVersion, body)
	}
}

func TestWhatCouldNotBeOpenedIsNotStored(t *testing.T) {
	args := []any{}
	for range 98 {
		args = []any{args}
	}
	_, err := jobs.store("a", args)
	assert.NoError(t, err)
	_, err = jobs.store("a", dispatch.Tuple{args})
	assert.ErrorIs(t, err, dispatch.ErrLimit)
}

// FuzzStored takes encoding/json for its oracle, and then stores what it opened.
func FuzzStored(f *testing.F) {
	for _, record := range golden(f, "stored-v1") {
		_, body, _ := strings.Cut(record, "\n\n")
		f.Add([]byte(body))
	}
	for _, body := range []string{``, `[1]`, `{"version":2,"args":[]}`, `{"args":[-0.0,1e999,{"":[]}],"version":1,"x":0}`} {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		args, err := openBody(body)

		var members map[string]json.RawMessage
		var want dispatch.Tuple
		wellFormed := json.Unmarshal(bytes.TrimPrefix(body, []byte("\ufeff")), &members) == nil &&
			string(members["version"]) == "1" && want.UnmarshalJSON(members["args"]) == nil && want != nil
		if err != nil {
			// encoding/json lets duplicate keys and broken text pass; a Tuple does not.
			strict := new(dispatch.Tuple).UnmarshalJSON(slices.Concat([]byte("["), bytes.TrimPrefix(body, []byte("\ufeff")), []byte("]")))
			require.False(t, wellFormed && strict == nil, "refused: %v", err)
			return
		}
		require.True(t, wellFormed)
		require.Equal(t, want, args)

		m, err := jobs.store("id", args)
		require.NoError(t, err)
		_, again, err := jobs.open(m.Subject, m.Data)
		require.NoError(t, err)
		require.Equal(t, args, again)
	})
}
