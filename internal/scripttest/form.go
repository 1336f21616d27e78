package scripttest

import (
	"net/netip"
	"time"

	"github.com/dispatch/dispatch"
)

type attachment struct {
	Name  string    `json:"name"`
	Data  []byte    `json:"data"`
	Parts [][]byte  `json:"parts"`
	Sum   [2]byte   `json:"sum"`
	When  time.Time `json:"when"`
}

// passes is the case of an expression that becomes want as an argument for Go.
func passes[T any](name, js, lua string, want T) testCase {
	return testCase{name, js, lua, func(f *fixture) {
		var got T
		f.on("take", func(v T) { got = v })
		f.loadExpression()
		f.call("pass")
		f.Equal(want, got)
	}}
}

// formCases are about values that a language holds in another form than Go.
func formCases() []testCase {
	inTokyo := time.Date(2031, 3, 1, 0, 30, 0, 123456789, time.FixedZone("", 9*3600))
	return []testCase{
		survives("a time keeps its zone and its nanoseconds", inTokyo),
		survives("bytes come back", []byte("\x00\xffé")),
		survives("bytes in a struct come back", attachment{
			Name: "a", Data: []byte("\xff\x00"), Parts: [][]byte{{1}, {}}, Sum: [2]byte{'4', '2'}, When: inTokyo,
		}),
		survives[any]("an empty list comes back as one", map[string]any{"list": []any{}, "map": map[string]any{}, "in": []any{[]any{}}}),
		survives("integer keys come back", map[int]int{1001: 3, 1: 4, 0: 5, -7: 6}),

		passes("an object with number keys is a map", `{1001: 3}`, `{[1001] = 3}`, map[int]int{1001: 3}),
		passes("keys from 1 are a map too", `{1: 3, 2: 5}`, `{[1] = 3, [2] = 5}`, map[int]int{1: 3, 2: 5}),
		passes("keys below 1 are a map too", `{a: {0: 3, "-2": 5}}`, `{a = {[0] = 3, [-2] = 5}}`, struct{ A map[int8]int }{map[int8]int{0: 3, -2: 5}}),
		bounces[[]int]("a list with a hole is no slice", `[1, , 3]`, `{1, nil, 3}`, dispatch.ErrValue, "sparse"),

		{"a result with integer keys is a map where one is wanted",
			`const votes = () => ({1001: 3}); host.on("votes", votes); host.on("give", () => host.call("count", votes))`,
			`local function votes() return {[1001] = 3} end host.on("votes", votes) host.on("give", function() return host.call("count", votes) end)`,
			func(f *fixture) {
				want := map[int]int{1001: 3}
				f.on("count", func(votes func() map[int]int) int { return votes()[1001] })
				f.load()
				f.returns(3, "give")
				got, err := dispatch.CallAs[map[int]int](f.t.Context(), f.d, "votes")
				f.NoError(err)
				f.Equal(want, got)
				got, _, err = dispatch.First[map[int]int](f.t.Context(), f.d, "votes")
				f.NoError(err)
				f.Equal(want, got)
				_, err = dispatch.CallAs[[]int](f.t.Context(), f.d, "votes")
				f.Error(err)
			}},
		{"integer keys reach the type of a definition", `host.on("votes", m => { host.call("got", m["1001"]) }); host.emit("votes", {1001: 3})`,
			`host.on("votes", function(m) host.call("got", m[1001]) end) host.emit("votes", {[1001] = 3})`, func(f *fixture) {
				var got int
				f.NoError(dispatch.Define[func(map[int]int)](f.d, "votes", dispatch.About{}))
				f.on("got", func(n int) { got = n })
				f.load()
				f.load() // whose top level reaches the first
				f.Equal(3, got)
			}},
		{"a list that the script has emptied is still a list", `host.on("empty", list => (list.pop(), list))`,
			`host.on("empty", function(list) assert(getmetatable(list) == nil) table.remove(list) return list end)`, func(f *fixture) {
				f.load()
				f.Equal([]any{[]any{}}, f.call("empty", []int{1}))
			}},
		{"an integer key is read and written in both spellings",
			`host.on("edit", m => {
				m[1001] += m["1001"]; m["7"] = m[1001] + 1; m[50000000] = m[7]; delete m[2]
				return [m, Object.keys(m).map(k => typeof k).join()]
			})`,
			`host.on("edit", function(m)
				m[1001] = m[1001] + m["1001"]; m["7"] = m[1001] + 1; m[50000000] = m[7]; m[2] = nil
				local kinds = {}
				for k in pairs(m) do kinds[#kinds + 1] = type(k) end
				return {m, table.concat(kinds, ",")}
			end)`, func(f *fixture) {
				f.load()
				f.returns([]any{map[string]any{"1001": int64(6), "7": int64(7), "50000000": int64(7)}, "string,string,string"},
					"edit", map[int]int{1001: 3, 2: 1})
			}},
		{"a second form never wakes a handler that is skipped", `host.emit("e", "text"); host.emit("e", [3, 5])`,
			`host.emit("e", "text"); host.emit("e", {3, 5})`, func(f *fixture) {
				var got []any
				f.on("e", func([]byte, ...bool) { got = append(got, "bytes") })
				f.on("e", func(map[int]int) { got = append(got, "map") })
				f.on("e", func(s string) { got = append(got, s) })
				f.load()
				f.Equal([]any{"text", "bytes"}, got, "a list of numbers has always been bytes")
			}},
		{"a hole is refused for a slice, even beside a handler of integer keys", `host.call("take", {list: [1, , 3]})`,
			`host.call("take", {list = {1, nil, 3}})`, func(f *fixture) {
				f.on("take", func(struct {
					List  []int
					Index map[int]int
				}) {
					f.t.Error("the handler ran")
				})
				_, err := f.tryLoad(f.src)
				f.refused(err, dispatch.ErrValue, "sparse")
			}},
		{"the dispatcher's own rules give the plain form", echoJS, echoLua, func(f *fixture) {
			f.d = dispatch.New(dispatch.WithPlain(func(a netip.Addr) (any, error) { return a.BitLen(), nil }))
			f.on("give", netip.IPv6Loopback)
			f.load()
			f.returns([]any{int64(32)}, "echo", []netip.Addr{netip.IPv4Unspecified()})
			f.returns(128, "fetch")
		}},
		{"an error as a value is its message", echoJS, echoLua, func(f *fixture) {
			f.load()
			f.returns(errDisk.Error(), "echo", errDisk)
		}},
	}
}
