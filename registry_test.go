package dispatch_test

import (
	"path"
	"reflect"
	"testing"

	"github.com/dispatch/dispatch"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func (c *Counter) Add() { c.N++ }

func TestRemoveTellsLookalikesApart(t *testing.T) {
	r := newRecorder(t)
	factory := func(name string) func() { return func() { r.note(name) } }
	var kept, dropped Counter
	r.on("id", factory("first"))
	second := r.on("id", factory("second"))
	r.on("id", kept.Add)
	method := r.on("id", dropped.Add)

	assert.True(t, second.Remove())
	assert.True(t, method.Remove())
	assert.False(t, second.Remove(), "it is gone already")
	assert.False(t, (*dispatch.Handle)(nil).Remove())
	require.NoError(t, r.Emit("id"))
	assert.Equal(t, "first", r.took())
	assert.Equal(t, []int{1, 0}, []int{kept.N, dropped.N})
}

func TestRemoveDoesNotWaitForARunningCall(t *testing.T) {
	r := newRecorder(t)
	entered, release, done := make(chan bool), make(chan bool), make(chan error)
	h := r.on("id", func() { entered <- true; <-release })
	go func() { done <- r.Emit("id") }()
	<-entered
	assert.True(t, h.Remove())
	close(release)
	assert.NoError(t, <-done)
}

func TestHas(t *testing.T) {
	r := newRecorder(t)
	own := r.on(3, func() {})
	r.on(dispatch.Pattern("user.*"), func() {})
	require.NoError(t, r.Declare("declared", dispatch.Key{}))
	for id, want := range map[any]bool{3.0: true, 4: false, "user.new": true, "user": false, "declared": false, dispatch.ByType: false} {
		assert.Equal(t, want, r.Has(id), id)
	}
	own.Remove()
	assert.False(t, r.Has(3))
}

var documentedLine = thisLine() + 2

func documented(*App, ...int) error { return nil }

func TestHandlersAreDescribedInDeliveryOrder(t *testing.T) {
	r := newRecorder(t)
	r.on(3.0, documented)
	r.on("method", new(Counter).Add, dispatch.Priority(2))

	infos := r.Handlers()
	require.Len(t, infos, 2)
	for i := range infos {
		infos[i].File = path.Base(infos[i].File)
	}
	assert.Equal(t, dispatch.HandlerInfo{
		ID: 3, Key: dispatch.KeyFor[func(*App, []int)](), Type: reflect.TypeOf(documented),
		Name: "dispatch_test.documented", File: "registry_test.go", Line: documentedLine,
	}, infos[1])
	assert.Equal(t, tuple("dispatch_test.(*Counter).Add", 2), tuple(infos[0].Name, infos[0].Priority))

	must(r.On("direct", new(Counter).Add, dispatch.Priority(3)))
	registered := thisLine() - 1
	assert.Equal(t, registered, r.Handlers()[0].Line, "a method value has the place of its registration")
}

func TestWatchSeesEveryChange(t *testing.T) {
	r := newRecorder(t)
	watch := r.Watch(func() { r.note("now", len(r.Handlers())) })
	h := r.on("id", func() {})
	r.on("id", func() {}, dispatch.Once())
	require.NoError(t, r.Emit("id"))
	h.Remove()
	h.Remove()
	assert.Equal(t, "now 1; now 2; now 1; now 0", r.took())

	two := func(s *dispatch.Scope) error {
		must(s.On("a", func() {}))
		return errorOf(s.On("b", func() {}))
	}
	must(r.Load("plugin", two))
	require.NoError(t, must(r.Load("plugin", two)).Close())
	assert.Equal(t, "now 2; now 2; now 0", r.took())

	assert.True(t, watch.Remove())
	assert.False(t, watch.Remove())
	assert.False(t, r.Watch(nil).Remove())
	r.on("id", func() {})
	assert.Empty(t, r.took())
}

func TestAWatchersPanicIsLogged(t *testing.T) {
	r := newRecorder(t)
	r.Watch(func() { panic("boom") })
	r.Watch(func() { r.note("second") })
	r.on("id", func() {})
	assert.Equal(t, "second", r.took())
	assert.Equal(t, 1, r.panicsLogged())
}
