package binding

import (
	"context"
	"errors"
	"reflect"
	"sync"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fastcall"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/signature"
)

// A Reply is the results of a call, and what they are wanted for.
type Reply struct {
	fastcall.Results
	Kind seam.Kind
	As   reflect.Type         // what the first will become, if anything
	For  *signature.Signature // or the func that will return them
}

// CallFunc calls code, which has the shape of a Func, with a copy of args. Like
// a [fastcall.Caller], it returns a panic as a *fastcall.Panic. ctx and reply may
// be nil.
func CallFunc(ctx context.Context, s *signature.Signature, id any, args []any, code fastcall.Code, reply *Reply) (err error) {
	if ctx == nil {
		ctx = context.Background()
	}
	switch {
	case reply == nil:
		ctx, reply = seam.WithKind(ctx, seam.Emit), new(Reply)
	case reply.For != nil:
		ctx = seam.WithKind(ctx, reply.Kind, reply.For.Results...)
	case reply.As != nil:
		ctx = seam.WithKind(ctx, reply.Kind, reply.As)
	default:
		ctx = seam.WithKind(ctx, reply.Kind)
	}
	running := true
	defer func() {
		if running {
			err = fastcall.Recovered(recover())
		}
	}()
	if s.TakesID {
		reply.All, err = signature.Root.CallWithID(ctx, code, id, CopyOf(args))
	} else {
		reply.All, err = fastcall.As[convert.Func](code)(ctx, CopyOf(args)...)
	}
	if running = false; len(reply.All) > 0 {
		reply.First = reply.All[0]
	}
	return err
}

// CopyOf returns args in a new slice. slices.Clone would make args escape.
func CopyOf(args []any) []any {
	tuple := make([]any, len(args))
	copy(tuple, args)
	return tuple
}

// A Window is the time for which a handler runs, as seen by the callbacks that it
// was given. Most of them have no way to return a failure, so it gathers those.
// The zero Window is shut, and it is safe for concurrent use.
type Window struct {
	mu       sync.Mutex
	isOpen   bool
	failures []error
	omitted  int
}

// A callback may fail for each of a million elements.
const maxFailures = 8

// Open is for when the handler begins.
func (w *Window) Open() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.isOpen = true
}

// Context returns the context for a callback that takes none, given that of the
// dispatch. One that is kept beyond its handler must not fail because that is over.
func (w *Window) Context(ctx context.Context) context.Context {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.isOpen {
		return ctx
	}
	return context.WithoutCancel(ctx)
}

// Gather keeps err for Shut, and reports whether there was still time for that.
func (w *Window) Gather(err error) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch {
	case !w.isOpen:
	case len(w.failures) < maxFailures:
		w.failures = append(w.failures, err)
	default:
		w.omitted++
	}
	return w.isOpen
}

// Shut is for when the handler has returned.
func (w *Window) Shut() (failures []error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if failures = w.failures; w.omitted > 0 {
		failures = append(failures, errors.New("its callbacks had "+show.Count(w.omitted, "more failure")))
	}
	w.isOpen, w.failures = false, nil
	return failures
}
