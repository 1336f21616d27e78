package natsbridge

import (
	"errors"
	"reflect"
	"slices"
	"sync"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/outlet"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// An emitter is what a worker knows of its dispatcher.
type emitter struct {
	d *dispatch.Dispatcher

	mu       sync.Mutex
	observed map[string]bool // the ids that warnOfObservers has named
}

// handledSince reports whether id has a handler of its own that it had at the
// given time already, and whether one of those is more than an observer.
func (w *worker) handledSince(id string, time uint64) (has, works bool) {
	handlers, _ := seam.Lookup(w.d, id)
	for _, l := range handlers {
		if h := l.Info.(dispatch.HandlerInfo); h.ID == id && h.Name != mountName && l.AddedAt <= time {
			has, works = true, works || !isObserver(h)
		}
	}
	return has, works
}

// misfits are the errors that say that the arguments will never do.
var misfits = []error{dispatch.ErrArity, dispatch.ErrType, dispatch.ErrValue, dispatch.ErrLimit}

// deliver emits j. A failure is final if no worker could ever do better.
func (w *worker) deliver(j *job) (f *failure, final bool) {
	id, args, err := w.open(j.Subject, j.Data)
	if err != nil {
		return malformed(err), !errors.Is(err, errNewerVersion)
	}
	if !w.allowed.Allows(id) {
		return newFailure(codeNoHandler, "AllowSend does not name the id", dispatch.ErrNoHandler), false
	}
	ctx, f := w.contextOf(w.base, arrival{w.d, id}, j.Header)
	if f != nil {
		return f, false
	}
	ctx, dropped := outlet.WatchDrops(ctx)
	began := seam.Clock(w.d)
	results, err := w.d.Collect(ctx, id, args...)
	if err != nil {
		f := describe(err)
		return f, f.code == codeBadRequest && slices.ContainsFunc(f.kinds, func(kind error) bool { return slices.Contains(misfits, kind) })
	}
	// There is no telling which subscription dropped it, so then none counts.
	took := func(r dispatch.Result) bool {
		return !isObserver(r.Handler) && !(dropped.Load() && r.Handler.Name == outlet.HandlerName)
	}
	if slices.ContainsFunc(results, took) {
		return nil, false
	}
	if dropped.Load() {
		return newFailure(codeNoHandler, "a subscription ended before the message was in its channel", dispatch.ErrNoHandler), false
	}
	return w.untaken(id, len(results) > 0, began), false
}

// untaken judges a message that no handler took, or only observers, in a dispatch
// that began at the given time.
func (w *worker) untaken(id string, observed bool, began uint64) *failure {
	switch has, works := w.handledSince(id, began); {
	// If one handler was there throughout, then its When or some middleware has
	// declined the message, on purpose. One that has come since may have missed it.
	case works, has && !observed && !w.ignoreObservers:
		return nil
	case !observed:
		return newFailure(codeNoHandler, "no handler takes the message", dispatch.ErrNoHandler)
	case w.ignoreObservers:
		return newFailure(codeNoHandler, "no handler takes the message, apart from observers", dispatch.ErrNoHandler)
	}
	w.warnOfObservers(id)
	return nil
}

// maxObserved bounds the ids that a worker remembers, since they come from outside.
const maxObserved = 10_000

func (w *worker) warnOfObservers(id string) {
	w.mu.Lock()
	known := w.observed[id]
	if !known {
		if w.observed == nil || len(w.observed) == maxObserved {
			w.observed = make(map[string]bool)
		}
		w.observed[id] = true
	}
	w.mu.Unlock()
	if !known {
		w.log().Warn("natsbridge: only observers took a queued message, and it counts as done; "+
			"to have it retried, give OpenQueue the option WithIgnoreObservers()", "queue", w.name, "id", show.Line(id, 200))
	}
}

var (
	anyType   = reflect.TypeFor[any]()
	restType  = reflect.TypeFor[[]any]()
	errorType = reflect.TypeFor[error]()
)

// isObserver reports whether h takes whatever it is given and returns no values.
// Every function of a script or a child looks like a Func, so on the Pattern of
// all ids results do not count.
func isObserver(h dispatch.HandlerInfo) bool {
	t := h.Type
	hasValues := t.NumOut() > 1 || t.NumOut() == 1 && !t.Out(0).Implements(errorType)
	if hasValues && h.ID != dispatch.Pattern("**") {
		return false
	}
	params := h.Key.Types()
	if len(params) == 0 { // for one id, that is a job with no arguments
		_, isPattern := h.ID.(dispatch.Pattern)
		return isPattern
	}
	if t.IsVariadic() && params[len(params)-1] == restType {
		params = params[:len(params)-1]
	}
	return !slices.ContainsFunc(params, func(p reflect.Type) bool { return p != anyType })
}
