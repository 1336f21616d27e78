package source

import (
	"path"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func here() int {
	_, _, line, _ := runtime.Caller(1)
	return line
}

var counter int

func bump() { counter++ }

func onlyInlined() { bump() }

var onlyInlinedLine = here() - 2

func TestLocate(t *testing.T) {
	const ofCaller = 0
	for _, c := range []struct {
		fn   any
		name string
		line int
	}{
		{onlyInlined, "source.onlyInlined", onlyInlinedLine},
		{func() {}, "source.TestLocate.func1", here()},
		{new(strings.Builder).Reset, "strings.(*Builder).Reset", ofCaller},
		{reflect.MakeFunc(reflect.TypeFor[func()](), nil).Interface(), "func", ofCaller},
	} {
		name, file, line := Locate(reflect.ValueOf(c.fn))
		if c.line == ofCaller {
			c.line = here() - 2
		}
		assert.Equal(t, []any{c.name, "source_test.go", c.line}, []any{name, path.Base(file), line})
	}
}

func TestTheCallerIsNeverReflect(t *testing.T) {
	method := reflect.ValueOf(new(strings.Builder).Reset)
	results := reflect.ValueOf(Locate).Call([]reflect.Value{reflect.ValueOf(method)})
	assert.EqualValues(t, here()-1, results[2].Int())
	assert.Equal(t, "source_test.go", path.Base(results[1].String()))
}

func TestFramesOfDispatchAreNotTheUsers(t *testing.T) {
	assert.False(t, isUsers(runtime.Frame{Function: dispatchPrefix + "(*Dispatcher).On", File: "dispatcher.go"}))
	assert.True(t, isUsers(runtime.Frame{Function: dispatchPrefix + "TestOn", File: "dispatcher_test.go"}))
	assert.True(t, isUsers(runtime.Frame{Function: "example.test/reflect.Setup", File: "setup.go"}))
}
