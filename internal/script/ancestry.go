package script

import (
	"context"
	"sync/atomic"
	"time"
)

// An ancestry is the context that a call was given, in a form that can be cut.
//
// A callback or a timer runs with the values of the call that made it. If it
// makes the next one, and so on, each context would hold all the earlier ones.
// So every maxGenerations calls, the chain forgets what lies between its first
// link and its latest.
type ancestry struct {
	parent     atomic.Pointer[context.Context]
	first      context.Context // given to the chain's second call; nil until then
	generation int
}

const maxGenerations = 16

// begin makes a stand for ctx, which derives from the context of previous if
// that is not nil.
func (a *ancestry) begin(ctx context.Context, previous *call) {
	a.parent.Store(&ctx)
	if previous == nil {
		return
	}
	older := &previous.ancestry
	a.first, a.generation = older.first, older.generation+1
	if a.first == nil {
		a.first = context.WithoutCancel(ctx)
	} else if a.generation >= maxGenerations && previous.over.Load() {
		first := a.first // a pointer into a would keep its call alive
		older.parent.Store(&first)
		a.generation = 0
	}
}

func (a *ancestry) Deadline() (time.Time, bool) { return (*a.parent.Load()).Deadline() }
func (a *ancestry) Done() <-chan struct{}       { return (*a.parent.Load()).Done() }
func (a *ancestry) Err() error                  { return (*a.parent.Load()).Err() }
func (a *ancestry) Value(key any) any           { return (*a.parent.Load()).Value(key) }
