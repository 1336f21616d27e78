package convert_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/plainjson"
	"github.com/dispatch/dispatch/internal/randvalue"
)

// A farSide does to a plain value what a language does. The bridges' own tests
// run the real ones.
type farSide struct {
	name   string
	via    convert.Language
	rounds bool
}

var (
	javaScript = farSide{"JavaScript", convert.JavaScript, false}
	lua        = farSide{"Lua", convert.Lua, false}
	python     = farSide{"an exact child", convert.JSON, false}
	node       = farSide{"a child that rounds", convert.JSON, true}
	scripts    = []farSide{javaScript, lua}
	farSides   = []farSide{javaScript, lua, python, node}
)

type object = map[string]any

func (s farSide) receive(t *testing.T, e *convert.Edit, plain any) any {
	if s.via == convert.JSON {
		data, fault := plainjson.Append(nil, plain, plainjson.Lossless)
		require.Nil(t, fault)
		if s.rounds {
			var floats any
			require.NoError(t, json.Unmarshal(data, &floats))
			data, _ = json.Marshal(floats)
		}
		back, err := plainjson.Read(data)
		require.NoError(t, err)
		return back
	}
	switch v := plain.(type) {
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
			return int64(v)
		}
	case time.Time:
		if s == lua {
			return v.Format(time.RFC3339Nano)
		}
	case []byte:
		if s == lua {
			return string(v)
		}
		return slices.Clone(v)
	case []any:
		if s == lua && len(v) == 0 {
			return object{}
		}
		items := make([]any, len(v))
		for i := range v {
			items[i] = s.receive(t, e, v[i])
		}
		e.Same(items, v)
		return items
	case object:
		entries := object{}
		for key, value := range v {
			if value != nil || s != lua {
				entries[key] = s.receive(t, e, value)
			}
		}
		e.Same(entries, v)
		return entries
	}
	return plain
}

// pipe returns what becomes of v when the far side returns what handler does.
func pipe[T any](t *testing.T, s farSide, v T, handler func(any) any, opts ...dispatch.Option) (T, *convert.Fault) {
	t.Helper()
	d := dispatch.New(opts...)
	sent, err := d.Plain(v)
	require.NoError(t, err)
	e := &convert.Edit{Via: s.via, Sent: sent}
	e.Returned = handler(s.receive(t, e, sent))
	job := convert.Of(d).Begin(t.Context(), nil)
	result, f := job.Merge(reflect.ValueOf(&v).Elem(), e)
	require.Equal(t, reflect.TypeFor[T](), result.Type())
	got, _ := reflect.TypeAssert[T](result)
	return got, f
}

// edited is pipe for a handler that changes a map in place, and must succeed.
func edited[T any](t *testing.T, s farSide, v T, edit func(object), opts ...dispatch.Option) T {
	t.Helper()
	got, f := pipe(t, s, v, inPlace(edit), opts...)
	require.Nil(t, f)
	return got
}

func inPlace(edit func(object)) func(any) any {
	return func(v any) any {
		edit(v.(object))
		return v
	}
}

func returning(v any) func(any) any { return func(any) any { return v } }

func inEach(t *testing.T, sides []farSide, test func(*testing.T, farSide)) {
	for _, s := range sides {
		t.Run(s.name, func(t *testing.T) { test(t, s) })
	}
}

func TestMergeChangesOnlyWhatTheHandlerChanged(t *testing.T) {
	items := func(o object) []any {
		list, _ := o["items"].([]any)
		return list
	}
	changes := []struct {
		there func(object)
		here  func(*randvalue.Page)
	}{
		{func(o object) { o["title"] = "new" }, func(p *randvalue.Page) { p.Title = "new" }},
		{func(o object) { delete(o, "author") }, func(p *randvalue.Page) { p.Author = nil }},
		{func(o object) { o["wait"] = "2s" }, func(p *randvalue.Page) { p.Wait = 2 * time.Second }},
		{func(o object) { slices.Reverse(items(o)) }, func(p *randvalue.Page) { slices.Reverse(p.Items) }},
		{
			func(o object) { o["items"] = slices.Insert(items(o), 0, any(object{"name": "first"})) },
			func(p *randvalue.Page) { p.Items = slices.Insert(p.Items, 0, randvalue.Item{Name: "first"}) },
		},
		{
			func(o object) { o["counts"].(object)["5"] = int64(6) },
			func(p *randvalue.Page) {
				counts := map[int]int{5: 6}
				maps.Copy(counts, p.Counts)
				p.Counts = counts
			},
		},
		{
			func(o object) {
				if author, ok := o["author"].(object); ok {
					author["price"] = 9.5
				}
			},
			func(p *randvalue.Page) {
				if p.Author != nil {
					p.Author.Price = 9.5
				}
			},
		},
	}
	inEach(t, farSides, func(t *testing.T, s farSide) {
		for seed := range uint64(200) {
			page := func() randvalue.Page { return randvalue.New(seed, s.via).Page() }
			want, given := page(), page()
			var edits []func(object)
			for i, c := range changes {
				if seed%2 == 1 && seed>>(i+1)&1 == 1 { // half of the values come back untouched
					c.here(&want)
					edits = append(edits, c.there)
				}
			}
			edit := func(o object) {
				for _, edit := range edits {
					edit(o)
				}
			}
			require.Equal(t, want, edited(t, s, given, edit), "seed %d", seed)
			require.Equal(t, page(), given, "seed %d: the caller's value stays as it was", seed)
			require.Same(t, &given, edited(t, s, &given, edit))
			require.Equal(t, want, given, "seed %d: written through the pointer", seed)
		}
	})
}

type task struct {
	Name   string
	Rank   int64
	secret int
}

type board struct {
	Todo, Done []task
	Lead, Next *task
}

func TestMergeFollowsAnElementByIdentity(t *testing.T) {
	start := func() board {
		return board{Todo: []task{{"a", 1, 1}, {"a", 1, 2}, {"c", 3, 3}}, Lead: &task{"l", 0, 4}, Next: &task{"n", 0, 5}}
	}
	inEach(t, scripts, func(t *testing.T, s farSide) {
		got := edited(t, s, start(), func(o object) {
			todo := o["Todo"].([]any)
			todo[2].(object)["Rank"] = int64(4)
			o["Todo"], o["Done"] = []any{todo[1], todo[0], o["Lead"]}, []any{todo[2]}
			o["Lead"], o["Next"] = o["Next"], todo[0]
		})
		assert.Equal(t, board{
			Todo: []task{{"a", 1, 2}, {"a", 1, 1}, {"l", 0, 4}}, Done: []task{{"c", 4, 3}},
			Lead: &task{"n", 0, 5}, Next: &task{"a", 1, 1},
		}, got)

		boards, f := pipe(t, s, []board{start()}, func(v any) any {
			return []any{object{"Lead": v.([]any)[0].(object)["Lead"]}}
		})
		require.Nil(t, f)
		assert.Equal(t, []board{{Lead: &task{"l", 0, 4}}}, boards, "within a new element")
	})
}

func TestMergeGivesANewElementNobodysHiddenFields(t *testing.T) {
	inEach(t, farSides, func(t *testing.T, s farSide) {
		got := edited(t, s, board{Todo: []task{{"a", 1, 1}, {"b", 2, 2}, {"a", 1, 3}}}, func(o object) {
			o["Todo"] = []any{object{"Name": "z", "Rank": int64(1)}, object{"Name": "b", "Rank": 2.0}, object{"Name": "a", "Rank": int64(1)}}
		})
		assert.Equal(t, []task{{"z", 1, 0}, {"b", 2, 2}, {"a", 1, 3}}, got.Todo)
	})
}

func TestMergeThroughAChildThatRoundsIntegers(t *testing.T) {
	const id = 1<<53 + 1
	rename := func(o object) { o["Todo"].([]any)[0].(object)["Name"] = "b" }
	assert.Equal(t, []task{{"b", id, 0}}, edited(t, node, board{Todo: []task{{"a", id, 1}}}, rename).Todo)

	_, f := pipe(t, node, board{Todo: []task{{"a", id, 1}, {"c", id - 1, 2}}}, inPlace(rename))
	require.NotNil(t, f)
	assert.Equal(t, ".Todo[0].Rank", f.Path())
	assert.Contains(t, f.Text, "send them as text")

	got, f := pipe(t, python, []int64{id - 1, id}, returning([]any{int64(id), int64(id - 1)}))
	require.Nil(t, f)
	assert.Equal(t, []int64{id, id - 1}, got, "a child that returns such an integer does not round")

	huge := new(big.Int).Lsh(big.NewInt(id), 40)
	kept := edited(t, node, object{"n": huge}, func(o object) { o["copy"] = o["n"] })
	assert.Equal(t, object{"n": huge, "copy": huge}, kept)
}

func TestMergeKeepsTheTypeWithinAnAnyWhereItCan(t *testing.T) {
	inEach(t, farSides, func(t *testing.T, s farSide) {
		given := object{
			"int": 3, "grows": uint8(3), "float": 1.5, "wait": time.Second, "retyped": 1, "nil": nil,
			"ints": []int{1}, "mixed": []int{1}, "map": map[int]int{1: 1}, "task": task{"a", 1, 7}, "other": task{"a", 1, 7},
		}
		got := edited(t, s, given, func(o object) {
			o["int"], o["grows"], o["float"], o["wait"], o["retyped"] = int64(4), int64(300), int64(2), "1m", "1"
			o["ints"], o["mixed"] = []any{int64(1), int64(2)}, []any{int64(1), "x"}
			o["map"].(object)["x"], o["task"].(object)["Name"], o["other"] = true, "b", object{"x": true}
		}, dispatch.WithText())
		assert.Equal(t, object{
			"int": 4, "grows": int64(300), "float": 2.0, "wait": time.Minute, "retyped": "1", "nil": nil,
			"ints": []int{1, 2}, "mixed": []any{1, "x"}, "map": object{"1": 1, "x": true}, "task": task{"b", 1, 7}, "other": object{"x": true},
		}, got)
	})
}

func TestMergeWritesThroughAPointerWholeOrNotAtAll(t *testing.T) {
	type guarded struct {
		sync.Mutex
		Name string
		N    int8
	}
	g := &guarded{Name: "a"}
	_, f := pipe(t, javaScript, g, inPlace(func(o object) { o["Name"], o["n"] = "b", int64(1) }))
	require.NotNil(t, f)
	assert.Contains(t, f.Text, "both set the field N")
	_, f = pipe(t, javaScript, g, inPlace(func(o object) { o["N"], o["Name"] = int64(1), int64(2) }))
	require.NotNil(t, f)
	assert.Equal(t, ".Name", f.Path())
	assert.Equal(t, &guarded{Name: "a"}, g)

	g.Lock()
	assert.Same(t, g, edited[any](t, javaScript, g, func(o object) { o["Name"] = "b" }))
	g.Unlock()
	assert.Equal(t, "b", g.Name)

	n := 1
	_, f = pipe(t, lua, &n, returning(int64(2)))
	require.Nil(t, f)
	assert.Equal(t, 2, n)
}

func TestMergeWritesNoFieldThatDataCannotSet(t *testing.T) {
	type Base struct{ ID int }
	type level int
	type shared struct {
		sync.Mutex
		*Base
		Hits  int `json:"-"`
		Level level
		Rest  object `json:"-" mapstructure:",remain"`
	}
	base := &Base{1}
	v := &shared{Base: base}
	meanwhile := dispatch.WithRule(func(string) (level, error) {
		v.Lock()
		v.Hits++
		return 2, nil
	})
	edited(t, javaScript, v, func(o object) { o["Level"], o["ID"], o["more"] = "high", int64(3), true }, meanwhile)
	require.False(t, v.TryLock(), "it is still locked")
	v.Unlock()
	assert.Equal(t, &shared{Base: &Base{3}, Hits: 1, Level: 2, Rest: object{"more": true}}, v)
	assert.Equal(t, 1, base.ID)
}

func TestMergeOfAValueIntoItselfMakesNoCycle(t *testing.T) {
	type link struct {
		N      int
		Next   *link
		secret int
	}
	head := &link{1, nil, 1}
	_, f := pipe(t, javaScript, head, func(v any) any { return object{"N": int64(0), "Next": v} })
	require.Nil(t, f)
	assert.Equal(t, &link{1, nil, 1}, head.Next)

	head = &link{1, &link{2, nil, 2}, 1}
	_, f = pipe(t, javaScript, head, func(v any) any { return v.(object)["Next"] })
	require.Nil(t, f)
	assert.Equal(t, &link{2, nil, 2}, head)
}

// A renamed has a form of its own in both directions.
type renamed struct {
	Name   string
	secret int
}

func (r renamed) MarshalJSON() ([]byte, error) { return json.Marshal(object{"label": r.Name}) }

func (r *renamed) UnmarshalJSON(data []byte) error {
	var form struct{ Label string }
	err := json.Unmarshal(data, &form)
	r.Name = form.Label
	return err
}

func TestMergeOfFieldsWithFormsAndTags(t *testing.T) {
	type inner struct{ Host string }
	type record struct {
		Renamed renamed
		Raw     json.RawMessage
		Body    []byte
		At      time.Time
		Err     error
		ID      int64  `json:"id,string"`
		Fixed   string `json:"fixed" mapstructure:"-"`
		In      *inner `json:"in" mapstructure:",squash"`
		Rest    object `json:"-" mapstructure:",remain"`
	}
	start := func() record {
		return record{renamed{"a", 7}, json.RawMessage(`[1]`), []byte("a"), time.Unix(1, 1), io.EOF, 1, "f", &inner{"a"}, object{"x": 1}}
	}
	inEach(t, farSides, func(t *testing.T, s farSide) {
		given := start()
		got := edited(t, s, given, func(o object) {
			o["Renamed"].(object)["label"], o["Raw"].([]any)[0] = "b", int64(2)
			o["Body"], o["At"] = s.receive(t, new(convert.Edit), []byte("b")), "2031-03-01T00:30:00Z"
			o["Err"], o["id"], o["host"], o["y"] = "oops", "2", "b", true
		})
		at := time.Date(2031, 3, 1, 0, 30, 0, 0, time.UTC)
		want := record{renamed{"b", 7}, json.RawMessage(`[2]`), []byte("b"), at, errors.New("oops"), 2, "f", &inner{"b"}, object{"x": 1, "y": true}}
		assert.Equal(t, want, got)
		assert.Equal(t, start(), given)
	})
}

func TestMergeTellsAChangeFromWhatALanguageDoes(t *testing.T) {
	assert.Empty(t, edited(t, javaScript, object{"k": nil}, func(o object) { delete(o, "k") }))

	at := time.Unix(1, 123456789)
	assert.Equal(t, object{"at": at}, edited(t, javaScript, object{"at": at}, func(o object) { o["at"] = time.UnixMilli(1123) }))

	nan := edited(t, javaScript, object{"x": float32(math.NaN())}, func(object) {})
	assert.IsType(t, float32(0), nan["x"])

	counts, f := pipe(t, lua, map[int]int{1: 3}, returning([]any{int64(3), int64(5)}))
	require.Nil(t, f)
	assert.Equal(t, map[int]int{1: 3, 2: 5}, counts)

	list, f := pipe[any](t, lua, []int{1}, returning(object{}))
	require.Nil(t, f)
	assert.Equal(t, []int{}, list)

	respelt, f := pipe(t, python, board{Lead: &task{"a", 1, 7}}, returning(object{"lead": object{"name": "b"}}))
	require.Nil(t, f)
	assert.Equal(t, board{Lead: &task{"b", 0, 7}}, respelt)
}

func TestMergeRefusals(t *testing.T) {
	type record struct {
		Pair   [2]int
		Counts map[int]int
		Held   any
	}
	for _, c := range []struct {
		edit       func(object)
		path, says string
	}{
		{func(o object) { o["Pari"] = true }, ".Pari", `did you mean "Pair"?`},
		{func(o object) { o["Pair"] = []any{} }, ".Pair", "needs 2 elements"},
		{func(o object) { o["Pair"].([]any)[1] = nil }, ".Pair[1]", "cannot use nil as int"},
		{func(o object) { o["Counts"].(object)["x"] = int64(1) }, ".Counts.x", "as a key"},
		{func(o object) { o["Counts"].(object)["01"] = int64(1) }, ".Counts", "two keys"},
		{func(o object) { o["Held"].(object)["x"] = int64(1) }, ".Held.x", "no field for the key"},
	} {
		_, f := pipe(t, javaScript, record{Counts: map[int]int{1: 1}, Held: task{}}, inPlace(c.edit))
		require.NotNil(t, f, c.says)
		assert.Equal(t, c.path, f.Path())
		assert.Contains(t, f.Text, c.says)
	}
}

// At this size, to compare each element with each would take minutes.
func TestMergePairsALongListByContent(t *testing.T) {
	tasks := make([]task, 40_000)
	for i := range tasks {
		tasks[i] = task{strconv.Itoa(i), 0, i}
	}
	got, f := pipe(t, python, tasks, func(v any) any {
		slices.Reverse(v.([]any))
		return v
	})
	require.Nil(t, f)
	slices.Reverse(got)
	assert.True(t, slices.Equal(tasks, got), fmt.Sprint(got[:3]))
}
