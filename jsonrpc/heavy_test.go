package jsonrpc

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch"
)

// repeated returns about size bytes of element, with commas between.
func repeated(element string, size int) string {
	return strings.Repeat(element+",", size/(len(element)+1)) + element
}

func allocatedBy(run func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestHeavyParamsThatNobodyTakesAreNeverBuilt(t *testing.T) {
	size := 16_000_000
	if testing.Short() {
		size /= 4
	}
	var sums []int
	d := newDispatcher(t, funcs{
		"add":   func(a, b int) { sums = append(sums, a+b) },
		"names": func([]string) {},
		"order": func(struct{ Items []struct{ Qty int } }) {},
	})
	d.Use(func(ctx context.Context, m dispatch.Message, next func(context.Context, dispatch.Message) error) error {
		return next(ctx, m)
	})
	zeros, objects := repeated("0", size), repeated(`{"":0}`, size)
	for _, c := range []struct{ body, want string }{
		{requestOf("add", "["+zeros+"]"), "wrong number of values"},
		{requestOf("add", "["+objects+"]"), "wrong number of values"},
		{requestOf("add", "[1,["+zeros+"]]"), `argument 1: cannot use []any as int","data":{"index":1,"path":""}`},
		{requestOf("add", "[1,["+repeated(`"two words\nmore"`, 16_000_000)+"]]"), "argument 1: cannot use []any as int"},
		{requestOf("names", "[["+objects+"]]"), "argument 0[0]: cannot use map[string]any as string"},
		{requestOf("order", `{"items":[`+objects+"]}"), `has no field for the key \"\"`},
		{requestOf("absent", "["+objects+"]"), "Method not found"},
		{"[" + repeated(requestOf("add", "["+repeated(`{"":0}`, size/500)+"]"), size-size/250) + "]", "wrong number of values"},
		{notificationOf("add", "[2,3,"+objects+"]"), ""},
	} {
		var answer string
		allocated := allocatedBy(func() { answer = post(openHandler(d), c.body) })
		assert.Contains(t, answer, c.want)
		assert.Less(t, allocated, 8*len(c.body), c.want)
		t.Logf("%.60s: %d MiB allocated", c.body, allocated>>20)
	}
	assert.Equal(t, []int{5}, sums, "a notification's handler takes a prefix")
}

func TestHeavyParamsStillReachAHandlerThatTakesThem(t *testing.T) {
	type count int
	const n = 110_000
	objects := strings.Repeat(`{"a":1},`, n-1) + `{"a":1}`
	assert.True(t, isHeavy([]byte(objects)))
	d := dispatch.New(dispatch.WithRule(func(list []any) (count, error) { return count(len(list)), nil }))
	on(t, d, "any", func(v any) int { return len(v.([]any)) })
	on(t, d, "rule", func(c count) count { return c })
	on(t, d, "spread", func(items ...struct{ A int }) int { return len(items) })
	on(t, d, "overloaded", func([]int) {})
	on(t, d, "overloaded", func(p *struct{ Items []map[string]int }) int { return len(p.Items) })
	for method, params := range map[string]string{
		"any": "[[" + objects + "]]", "rule": "[[" + objects + "]]", "spread": "[" + objects + "]", "overloaded": `{"items":[` + objects + "]}",
	} {
		assert.Equal(t, resultOf(fmt.Sprint(n)), post(openHandler(d), requestOf(method, params)), method)
	}
}

func TestHeavyNotificationRunsNoHandlerOnPartOfItsArguments(t *testing.T) {
	var heard []string
	d := newDispatcher(t, funcs{
		"log.line":                func(n int) { heard = append(heard, "first") },
		dispatch.Pattern("log.*"): func(n ...int) { heard = append(heard, fmt.Sprint("all of ", n)) },
	})
	post(openHandler(d), notificationOf("log.line", "[1,2,["+repeated(`{"":0}`, 800_000)+"]]"))
	assert.Equal(t, []string{"first"}, heard)
}
