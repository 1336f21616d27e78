package natsbridge

import (
	"errors"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/outlet"
	"github.com/dispatch/dispatch/internal/show"
)

// An emitter is what a worker knows of its dispatcher.
type emitter struct {
	d   *dispatch.Dispatcher
	ids atomic.Pointer[func() map[string]bool] // handledIDs, as of the last change

	mu       sync.Mutex
	observed map[string]bool // the ids that warnOfObservers has named
}

func (w *worker) forgetIDs() { w.ids.Store(new(sync.OnceValue(w.handledIDs))) }

// handledIDs returns the ids that have a handler of their own, and for each
// whether one of those is more than an observer.
func (w *worker) handledIDs() map[string]bool {
	ids := make(map[string]bool)
	for _, h := range w.d.Handlers() {
		if id, ok := h.ID.(string); ok && h.Name != mountName {
			ids[id] = ids[id] || !isObserver(h)
		}
	}
	return ids
}

// misfits are the errors that say that the arguments will never do.
var misfits = []error{dispatch.ErrArity, dispatch.ErrType, dispatch.ErrValue, dispatch.ErrLimit}

// subscriptionName is that of each handler that dispatch.Subscribe adds.
const subscriptionName = "Subscribe"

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
	before := (*w.ids.Load())()
	results, err := w.d.Collect(ctx, id, args...)
	if err != nil {
		f := describe(err)
		return f, f.code == codeBadRequest && slices.ContainsFunc(f.kinds, func(kind error) bool { return slices.Contains(misfits, kind) })
	}
	// There is no telling which subscription dropped it, so then none counts.
	took := func(r dispatch.Result) bool {
		return !isObserver(r.Handler) && !(dropped.Load() && r.Handler.Name == subscriptionName)
	}
	if slices.ContainsFunc(results, took) {
		return nil, false
	}
	if dropped.Load() {
		return newFailure(codeNoHandler, "a subscription ended before the message was in its channel", dispatch.ErrNoHandler), false
	}
	return w.untaken(id, len(results) > 0, before), false
}

// untaken judges a message that no handler took, or only observers. before is
// what handledIDs said ahead of its dispatch.
func (w *worker) untaken(id string, observed bool, before map[string]bool) *failure {
	works, had := before[id]
	var has bool
	if had {
		var stillWorks bool
		stillWorks, has = w.handledIDs()[id]
		works = works && stillWorks
	}
	switch {
	// If the id had a handler throughout, then its When or some middleware has
	// declined the message, on purpose.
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
