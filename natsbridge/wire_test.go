package natsbridge

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// FuzzSubject takes the server's own subject rules for its oracle.
func FuzzSubject(f *testing.F) {
	for _, id := range []string{"a.b", "a b", "\r\n", "*", "a.>", "..", "a.b.", "a..b", "%2A", "%2a", "%61", "%", "\xff", "é", "", strings.Repeat("%", 400)} {
		for _, pattern := range []string{"**", "a.*", "a.**", "%2A", "a b"} {
			f.Add(id, pattern)
		}
	}
	f.Fuzz(func(t *testing.T, id, pattern string) {
		// Taken as a subject, the text is refused or is its id's one spelling.
		if spelled, err := idIn("p."+id, "p."); err == nil {
			again, _ := escapeID(spelled)
			require.Equal(t, id, again)
		}

		words, err := escapeID(id)
		if err != nil {
			require.ErrorIs(t, err, dispatch.ErrBadID)
			require.True(t, id == "" || 3*len(id) > maxID)
			return
		}
		require.LessOrEqual(t, len(words), maxID)
		require.True(t, server.IsValidPublishSubject("p."+words) && utf8.ValidString(words), "%q", words)
		require.False(t, strings.ContainsAny(words, " \t\r\n\x00*>"), "%q", words)
		back, err := idIn("p."+words, "p.")
		require.NoError(t, err)
		require.Equal(t, id, back)

		p := dispatch.Pattern(pattern)
		if _, err := dispatch.IDOf(p); err != nil {
			return
		}
		if filter, err := filterOf(p); err == nil {
			require.True(t, server.IsValidSubject(filter), "%q", filter)
			// With an empty word, an id may pass the filter and then fail Match.
			if matches := p.Match(id); matches || !strings.Contains("."+id+".", "..") {
				require.Equal(t, matches, server.SubjectMatchesFilter(words, filter), "%q, %q", words, filter)
			}
		}
	})
}

// FuzzBody holds the bodies of calls to the JSON of a Tuple.
func FuzzBody(f *testing.F) {
	for _, body := range []string{``, "\ufeff \r\n", `null`, `[]`, `[null,true,-1,2.0,"<é>"]`, `[1,2,3,4,5,6,7,8,9]`, `[{"a":[]}]`, `{`, "\x00"} {
		f.Add([]byte(body), 7, 0.5)
	}
	f.Add([]byte("\xff"), math.MinInt, math.Inf(1))
	blank := regexp.MustCompile("^\ufeff?[ \t\r\n]*$")
	f.Fuzz(func(t *testing.T, body []byte, n int, x float64) {
		var want dispatch.Tuple
		wantErr := want.UnmarshalJSON(body)
		got, err := readTuple(body)
		require.Equal(t, wantErr == nil || blank.Match(body), err == nil)
		require.Equal(t, want, got)

		for _, tuple := range []dispatch.Tuple{got, {n, x}, {string(body)}} {
			want, wantErr := tuple.MarshalJSON()
			got, err := writeTuple(tuple)
			require.Equal(t, string(want), string(got))
			require.Equal(t, fmt.Sprint(wantErr), fmt.Sprint(err))
		}
	})
}

// FuzzHeader takes math/big for its oracle.
func FuzzHeader(f *testing.F) {
	for _, text := range []string{"", "0", "1", "100", "101", "-1", "+1", "1.5", "1_0", "007", "9223372036855", "18446744073709551616"} {
		f.Add(text, "")
		f.Add("", text)
	}
	digits := regexp.MustCompile(`^[0-9]+$`)
	within := func(text string, least, most uint64) (*big.Int, bool) {
		n, _ := new(big.Int).SetString(text, 10)
		return n, digits.MatchString(text) && n.IsUint64() && least <= n.Uint64() && n.Uint64() <= most
	}
	f.Fuzz(func(t *testing.T, depthText, timeoutText string) {
		arrived := time.Now()
		r, refused := readHeader(nats.Header{depthHeader: {depthText}, timeoutHeader: {timeoutText}}, arrived)
		depth, depthOK := within(depthText, 1, 100)
		ms, timeoutOK := within(timeoutText, 0, 1<<64-1)
		require.Equal(t, (depthOK || depthText == "") && (timeoutOK || timeoutText == ""), refused == nil)
		if refused != nil {
			require.Equal(t, codeBadRequest, refused.code)
			return
		}
		if depthText == "" {
			depth = big.NewInt(1)
		}
		require.EqualValues(t, depth.Int64(), r.depth)
		require.Equal(t, timeoutText == "", r.deadline.IsZero())
		if timeoutOK {
			const century = 100 * 365 * 24 * 3600 * 1000
			require.EqualValues(t, min(ms.Uint64(), century), min(r.deadline.Sub(arrived).Milliseconds(), century))
		}
	})
}

// FuzzFailure sends a handler's error through the client's own header parser.
func FuzzFailure(f *testing.F) {
	for _, text := range []string{"sold out", "", " ", "a\r\nStatus: 503", "\r\n\r\nbody", "\x1b[2J", "\xff", strings.Repeat("\n", 5000)} {
		f.Add(text, uint16(1000))
	}
	f.Fuzz(func(t *testing.T, text string, room uint16) {
		limit := int64(room) + 256
		sent := describe(&dispatch.HandlerError{Err: errors.New(text)}).header(limit)
		block := "NATS/1.0\r\n"
		for key := range sent {
			block += key + ": " + sent.Get(key) + "\r\n"
		}
		block += "\r\n"
		require.LessOrEqual(t, int64(len(block)), limit)
		got, err := nats.DecodeHeadersMsg([]byte(block))
		require.NoError(t, err)
		require.Equal(t, sent, got)

		var remote *RemoteError
		require.ErrorAs(t, errorIn(got, "id"), &remote)
		require.Empty(t, remote.Unwrap())
		unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
		require.False(t, remote.Message == "" || strings.ContainsFunc(remote.Message, unprintable), "%q", remote.Message)
		if plain := strings.TrimSpace(text); plain != "" && len(text) <= 128 && utf8.ValidString(text) && !strings.ContainsFunc(text, unprintable) {
			require.Equal(t, plain, remote.Message)
		}
	})
}
