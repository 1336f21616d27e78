package dispatch_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/dispatch/dispatch"
)

func ExampleConvert() {
	fmt.Println(dispatch.Convert[[]int8](nil, []any{1, 2.0, json.Number("3")}))
	fmt.Println(dispatch.Convert[time.Duration](nil, "1.5s"))

	_, err := dispatch.Convert[[]int8](nil, []any{1, 300})
	fmt.Println(err)
	// Output:
	// [1 2 3] <nil>
	// 1.5s <nil>
	// dispatch: value[1]: 300 overflows int8
}

func ExamplePlain() {
	type Job struct {
		Name    string        `json:"name"`
		Retries uint8         `json:"retries"`
		Timeout time.Duration `json:"timeout"`
		Token   string        `json:"-"`
	}
	plain, _ := dispatch.Plain(Job{"backup", 3, time.Minute, "s3cret"})
	fmt.Println(plain)

	job, _ := dispatch.Convert[Job](nil, plain)
	fmt.Printf("%+v\n", job)
	// Output:
	// map[name:backup retries:3 timeout:1m0s]
	// {Name:backup Retries:3 Timeout:1m0s Token:}
}

func ExampleWithPlain() {
	d := dispatch.New(dispatch.WithPlain(func(u *url.URL) (any, error) { return u.String(), nil }))
	home, _ := url.Parse("https://example.com/a")
	fmt.Println(d.Plain(map[string]any{"links": []*url.URL{home}}))
	// Output: map[links:[https://example.com/a]] <nil>
}

func ExampleDispatcher_Plain() {
	d := dispatch.New(dispatch.WithPlain(func(m time.Month) (any, error) { return m.String(), nil }))
	fmt.Println(d.Plain(time.March))
	fmt.Println(dispatch.Plain(time.March))
	// Output:
	// March <nil>
	// 3 <nil>
}

// A script that is given this Object can call out.writeString("hi"), and no other
// method of the Builder.
func ExampleExpose() {
	var text strings.Builder
	out := dispatch.Expose[io.StringWriter](&text)

	var d dispatch.Dispatcher
	d.On("greet", func(w io.StringWriter) { w.WriteString("hi") })
	d.Emit("greet", out)
	fmt.Println(text.String())
	// Output: hi
}

func ExampleObject() {
	object := dispatch.Expose[fmt.Stringer](time.March)
	fmt.Println(dispatch.Convert[time.Month](nil, object))
	fmt.Println(dispatch.Plain(object))
	// Output:
	// March <nil>
	// <nil> dispatch: value: an Object has no plain form: only a script in this process can use one
}

func ExampleObject_MarshalJSON() {
	_, err := json.Marshal(dispatch.Expose[fmt.Stringer](time.March))
	fmt.Println(errors.Is(err, dispatch.ErrType))
	// Output: true
}

func ExampleTuple() {
	var d dispatch.Dispatcher
	d.On("resize", func(window string, width, height int) { fmt.Println(window, width, height) })

	var args dispatch.Tuple
	json.Unmarshal([]byte(`["main", 800, 600.0]`), &args)
	fmt.Println(args.Key())
	d.Emit("resize", args...)
	// Output:
	// (string, int64, float64)
	// main 800 600
}

func ExampleTuple_MarshalJSON() {
	data, _ := json.Marshal(dispatch.Tuple{2, 2.0, []byte("hi"), time.Second, nil})
	fmt.Println(string(data))
	// Output: [2,2.0,[104,105],"1s",null]
}

func ExampleTuple_UnmarshalJSON() {
	var t dispatch.Tuple
	json.Unmarshal([]byte(`[9007199254740993, 1e3, 1e999]`), &t)
	for _, v := range t {
		fmt.Printf("%T %v\n", v, v)
	}
	fmt.Println(t.UnmarshalJSON([]byte(`[{"admin": false, "admin": true}]`)))
	// Output:
	// int64 9007199254740993
	// float64 1000
	// json.Number 1e999
	// dispatch: the JSON has the key "admin" twice in one object
}

func ExampleKey() {
	counts := map[dispatch.Key]int{}
	for _, t := range []dispatch.Tuple{{"a", 1.5}, {"b", 2.5}, {}} {
		counts[t.Key()]++
	}
	key := dispatch.Tuple{"c", 0.0}.Key()
	fmt.Println(key, key.Types(), counts[key])
	fmt.Println(dispatch.Key{}, counts[dispatch.Key{}])
	// Output:
	// (string, float64) [string float64] 2
	// () 1
}

func ExampleKeyFor() {
	key := dispatch.KeyFor[func(context.Context, string, ...int) error]()
	fmt.Println(key, key == dispatch.Tuple{"sum", []int{1, 2}}.Key())
	// Output: (string, []int) true
}

func ExampleIDOf() {
	same := func(a, b any) bool {
		x, _ := dispatch.IDOf(a)
		y, _ := dispatch.IDOf(b)
		return x == y
	}
	fmt.Println(same(3, 3.0), same(3, time.March), same([]string{"a", "b"}, []string{"a", "b"}))

	_, err := dispatch.IDOf(func() {})
	fmt.Println(err)
	// Output:
	// true false true
	// dispatch: this func() is not an id: a func cannot be compared
}

func ExamplePattern_Match() {
	for _, id := range []string{"user", "user.created", "user.email.changed"} {
		fmt.Println(id, dispatch.Pattern("user.*").Match(id), dispatch.Pattern("user.**").Match(id))
	}
	// Output:
	// user false false
	// user.created true true
	// user.email.changed false true
}

func ExampleArgError() {
	type Item struct{ Qty int8 }
	var d dispatch.Dispatcher
	d.On("order", func(customer string, items []Item) {})

	err := d.Emit("order", "ada", []any{map[string]any{"qty": 300}})
	if arg, ok := errors.AsType[*dispatch.ArgError](err); ok {
		fmt.Println(arg.Index, arg.Path, arg.From, arg.To)
		fmt.Println(arg.Err, errors.Is(err, dispatch.ErrValue))
	}
	// Output:
	// 1 [0].qty int int8
	// 300 overflows int8 true
}

func ExampleWithRule() {
	d := dispatch.New(dispatch.WithRule(time.LoadLocation))
	d.On("zone", func(zone *time.Location) { fmt.Println(zone == time.UTC) })
	d.Emit("zone", "UTC")
	// Output: true
}

func ExampleWithText() {
	_, err := dispatch.Convert[int](nil, "010")
	fmt.Println(err)

	d := dispatch.New(dispatch.WithText())
	d.On("scale", func(replicas int, wait bool) { fmt.Println(replicas, wait) })
	d.Emit("scale", "010", "TRUE")
	// Output:
	// dispatch: value: cannot use string as int (WithText would parse text)
	// 10 true
}

func ExampleWithExactTypes() {
	_, err := dispatch.Convert[int64](dispatch.New(dispatch.WithExactTypes()), 1)
	fmt.Println(err)
	// Output: dispatch: value: cannot use int as int64 (WithExactTypes forbids the conversion)
}

func ExampleWithIgnoreUnknownKeys() {
	d := dispatch.New(dispatch.WithIgnoreUnknownKeys())
	d.On("push", func(event struct{ Ref string }) { fmt.Println(event.Ref) })
	d.Emit("push", map[string]any{"ref": "main", "forced": false})
	// Output: main
}

func ExampleWithMaxDepth() {
	d := dispatch.New(dispatch.WithMaxDepth(2))
	_, err := dispatch.Convert[[][][]int](d, []any{[]any{[]any{1}}})
	fmt.Println(err)
	// Output: dispatch: value[0][0]: the data is cyclic or more than 2 levels deep (WithMaxDepth raises the limit)
}

func ExampleWithMaxValues() {
	d := dispatch.New(dispatch.WithMaxValues(1000))
	_, err := dispatch.Convert[[]int](d, make([]float64, 1001))
	fmt.Println(err)
	// Output: dispatch: value: the data holds more than 1000 values (WithMaxValues raises the limit)
}

func ExampleDispatcher_Emit_mapToStruct() {
	type Signup struct {
		UserID int
		Email  string `json:"mail"`
		Trial  time.Duration
	}
	var d dispatch.Dispatcher
	d.On("signup", func(s Signup) { fmt.Printf("%+v\n", s) })
	d.Emit("signup", map[string]any{"user_id": 7.0, "mail": "ada@example.com", "trial": "72h"})

	err := d.Emit("signup", map[string]any{"trail": "72h"})
	if arg, ok := errors.AsType[*dispatch.ArgError](err); ok {
		fmt.Println(arg.Err)
	}
	// Output:
	// {UserID:7 Email:ada@example.com Trial:72h0m0s}
	// dispatch_test.Signup has no field for the key "trail"; did you mean "Trial"? (WithIgnoreUnknownKeys would skip it)
}

// Text becomes a URL only as a last resort, when no handler takes it otherwise.
func ExampleDispatcher_Emit_lastResort() {
	var d dispatch.Dispatcher
	d.On("open", func(u *url.URL) { fmt.Println("host", u.Host) })
	d.Emit("open", "https://example.com/a")

	d.On("open", func(text string) { fmt.Println("text", text) })
	d.Emit("open", "https://example.com/a")
	// Output:
	// host example.com
	// text https://example.com/a
}

// A Func, such as a bridge makes of a script's function, becomes whatever func
// the handler asks for.
func ExampleFunc_callback() {
	var d dispatch.Dispatcher
	d.On("drop", func(words []string, unwanted func(string) bool) []string {
		return slices.DeleteFunc(words, unwanted)
	})

	isShort := dispatch.Func(func(_ context.Context, args ...any) ([]any, error) {
		return []any{len(args[0].(string)) < 3}, nil
	})
	fmt.Println(dispatch.CallAs[[]string](context.Background(), &d, "drop", []any{"a", "gopher", "is", "here"}, isShort))
	// Output: [gopher here] <nil>
}
