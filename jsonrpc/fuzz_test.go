package jsonrpc

import (
	"bytes"
	"encoding/json"
	"io"
	"math/big"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/creachadair/jrpc2/channel"
	"github.com/stretchr/testify/require"
)

// decodedParts is parts by way of encoding/json's Decoder.
func decodedParts(t *testing.T, container []byte) (all []json.RawMessage) {
	dec := json.NewDecoder(bytes.NewReader(container))
	opening, err := dec.Token()
	require.NoError(t, err)
	for dec.More() {
		if opening == json.Delim('{') {
			start := dec.InputOffset()
			_, err := dec.Token()
			require.NoError(t, err)
			all = append(all, bytes.TrimLeft(container[start:dec.InputOffset()], ", \t\r\n"))
		}
		var value json.RawMessage
		require.NoError(t, dec.Decode(&value))
		all = append(all, value)
	}
	return all
}

func FuzzParts(f *testing.F) {
	for _, seed := range []string{`[]`, `{ }`, "\ufeff [1 ,\"a,\\\"]\\\\\", [2,{\"b\":3}]\n]", `{"a:":{"b":[]},"":null}`, `[1,`, "[\"\xff\"]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		value, err := checkJSON(data)
		data = bytes.TrimPrefix(data, []byte("\ufeff"))
		require.Equal(t, utf8.Valid(data) && json.Valid(data), err == nil)
		if err == nil && (value[0] == '[' || value[0] == '{') {
			require.Equal(t, decodedParts(t, value), slices.Collect(parts(value)))
		}
	})
}

// A verdict is what the model of FuzzHandler predicts of a response.
type verdict struct {
	ID     string
	Code   int
	Result string
}

// judge is a plain model of a server whose one method, "id", returns its int64.
// It returns nil for a notification.
func judge(t *testing.T, raw json.RawMessage) *verdict {
	v := &verdict{ID: "null", Code: -32600}
	if raw[0] != '{' {
		return v
	}
	members, repeats := map[string]json.RawMessage{}, false
	for pair := range slices.Chunk(decodedParts(t, raw), 2) {
		var name string
		require.NoError(t, json.Unmarshal(pair[0], &name))
		repeats = repeats || members[name] != nil && slices.Contains([]string{"jsonrpc", "id", "method", "params", "result", "error"}, name)
		members[name] = pair[1]
	}
	decoded := func(name string) (value any) {
		dec := json.NewDecoder(bytes.NewReader(members[name]))
		dec.UseNumber()
		dec.Decode(&value) // an absent member stays nil
		return value
	}
	switch decoded("id").(type) {
	case string, json.Number:
		v.ID = string(members["id"])
	case nil:
	default:
		return v
	}
	method, named := decoded("method").(string)
	list, byPosition := decoded("params").([]any)
	_, byName := decoded("params").(map[string]any)
	switch {
	case strings.ContainsRune(method, utf8.RuneError) || method == methodDiscover:
		t.Skip("the model has no discovery, and encoding/json hides half a surrogate pair")
	case !named || repeats || decoded("jsonrpc") != "2.0" || !byPosition && !byName && decoded("params") != nil:
	case members["id"] == nil:
		return nil
	case method != "id":
		v.Code = -32601
	default:
		v.Code = -32602
		if len(list) != 1 {
			break
		}
		number, _ := list[0].(json.Number)
		if strings.ContainsAny(string(number), ".eE") {
			t.Skip("the rules for floats are the dispatcher's")
		}
		if n, ok := new(big.Int).SetString(string(number), 10); ok && n.IsInt64() {
			v.Code, v.Result = 0, n.String()
		}
	}
	return v
}

func FuzzHandler(f *testing.F) {
	for _, seed := range []string{
		requestOf("id", "[9007199254740993]"), requestOf("id", "[9223372036854775808]"), requestOf("id", `{"a":1}`), requestOf("other", "null"),
		"[" + notificationOf("id", "[1]") + "," + requestOf("id", "[-0]") + ",7]", "[" + notificationOf("id", "[]") + "]", "[]", "{",
		`{"jsonrpc":"2.0","id":null,"id":[],"method":"\u0069d"}`,
	} {
		f.Add(seed)
	}
	h := openHandler(newDispatcher(f, funcs{"id": func(n int64) int64 { return n }}))
	f.Fuzz(func(t *testing.T, body string) {
		var raw json.RawMessage
		var batch []json.RawMessage
		var want []verdict
		switch err := json.Unmarshal([]byte(strings.TrimPrefix(body, "\ufeff")), &raw); {
		case strings.Count(body, "[")+strings.Count(body, "{") > 100 || strings.Count(body, ",") >= 1000:
			t.Skip("the model has no limits")
		case err != nil || !utf8.ValidString(body):
			want = []verdict{{ID: "null", Code: -32700}}
		default:
			elements := []json.RawMessage{raw}
			if json.Unmarshal(raw, &batch) == nil && len(batch) > 0 {
				elements = batch
			}
			for _, element := range elements {
				if v := judge(t, element); v != nil {
					want = append(want, *v)
				}
			}
		}

		answer := post(h, body)
		if len(batch) == 0 || want == nil {
			answer = "[" + answer + "]"
		}
		var responses []struct {
			ID, Result json.RawMessage
			Error      struct{ Code int }
		}
		require.NoError(t, json.Unmarshal([]byte(answer), &responses))
		var got []verdict
		for _, r := range responses {
			got = append(got, verdict{string(r.ID), r.Error.Code, string(r.Result)})
		}
		require.Equal(t, want, got)
	})
}

func FuzzFrames(f *testing.F) {
	for _, seed := range []string{frameOf("{}") + frameOf(""), "\ufeffcontent-length:1\n\nab", "Content-Type: a\r\n" + frameOf("\r\n\r\n"), "Content-Length: 1e9\n\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, stream string) {
		const limit = 1 << 16
		// Any bytes at all survive as a body, between jrpc2's writer and our reader.
		var written bytes.Buffer
		if w := channel.LSP(nil, keptOpen{&written}); len(stream) <= limit {
			require.NoError(t, w.Send([]byte(stream)))
			require.NoError(t, w.Send(nil))
			bodies, err := readFrames(&written, limit)
			require.Equal(t, []string{stream, ""}, bodies)
			require.Equal(t, io.EOF, err)
		}

		// And between our writer and jrpc2's reader.
		if stream != "" {
			theirs, err := channel.Header("")(bytes.NewReader(new(config).frame([]byte(stream))), nil).Recv()
			require.NoError(t, err)
			require.Equal(t, stream, string(theirs))
		}

		// As a stream, they give the same bodies however they arrive, and
		// jrpc2's reader agrees on a first one that it can read at all.
		bodies, _ := readFrames(strings.NewReader(stream), limit)
		trickled, _ := readFrames(iotest.OneByteReader(strings.NewReader(stream)), limit)
		require.Equal(t, bodies, trickled)
		if len(bodies) > 0 {
			if theirs, _ := channel.Header("")(strings.NewReader(stream), nil).Recv(); len(theirs) > 0 {
				require.Equal(t, string(theirs), bodies[0])
			}
		}
	})
}

type keptOpen struct{ io.Writer }

func (keptOpen) Close() error { return nil }
