package dispatch

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/binding"
	"github.com/dispatch/dispatch/internal/signature"
)

// A HandlerOption configures one handler. One that cannot work makes the
// registration fail with [ErrBadHandler]. The zero HandlerOption does nothing.
type HandlerOption struct{ apply func(*handler) error }

func option(set func(*handler)) HandlerOption {
	return HandlerOption{func(h *handler) error {
		set(h)
		return nil
	}}
}

// Priority sets when the handler runs: higher first. The default is 0, and
// equals run in the order of their registration.
func Priority(n int) HandlerOption { return option(func(h *handler) { h.info.Priority = n }) }

// Prepend makes the handler the first among those of its priority.
func Prepend() HandlerOption { return option(func(h *handler) { h.prepend = true }) }

// Before puts the handler just ahead of h, at h's priority. h must be a handler
// of the same id. If it has been removed, Before does nothing.
func Before(h *Handle) HandlerOption {
	return HandlerOption{func(added *handler) error {
		if h == nil || h.handler == nil || h.handler.d != added.d {
			return errors.New("the Handle given to Before is not that of a handler of this dispatcher")
		}
		if h.handler.id != added.id {
			return fmt.Errorf("the Handle given to Before belongs to the id %s", h.handler.id.label())
		}
		added.before = h.handler
		return nil
	}}
}

// RunsBefore makes the handler run before others that were added under the same
// id, or the same [Pattern]. Each name is that of another scope, which stands for
// all its handlers, or one given to [Named]. A name that nothing has is ignored.
//
// The handler moves as little as it can, and the others keep their order. The
// option outranks [Priority], [Before] and [Prepend], and holds whichever handler
// is added first, also across reloads. It has no effect on Call.
//
// If a is to run before b, then to add b before a would close a loop. That
// registration is [ErrBadHandler], and fails its Load.
func RunsBefore(names ...string) HandlerOption {
	names = slices.Clone(names)
	return option(func(h *handler) { h.wishes = h.wishes.With(names, nil) })
}

// RunsAfter makes the handler run after the named ones, by the rules of [RunsBefore].
func RunsAfter(names ...string) HandlerOption {
	names = slices.Clone(names)
	return option(func(h *handler) { h.wishes = h.wishes.With(nil, names) })
}

// Once removes the handler as its first call begins.
func Once() HandlerOption { return Times(1) }

// Times removes the handler as its nth call begins. A dispatch that skips it does
// not count, and however many goroutines dispatch, there are no more than n calls.
func Times(n int) HandlerOption {
	return HandlerOption{func(h *handler) error {
		if n < 1 {
			return fmt.Errorf("the count given to Times is %d, and must be at least 1", n)
		}
		h.callsLeft.Store(int64(n))
		return nil
	}}
}

// When skips the handler's call if pred returns false. pred returns bool, and
// takes an optional context and then the handler's arguments, after conversion,
// or the first few of them. If When is given more than once, all must hold.
//
// To Emit and Post, a handler that is skipped in this way has handled the
// arguments, so there is no [ErrNoHandler]. Call goes on to the next best handler.
func When(pred any) HandlerOption {
	return HandlerOption{func(h *handler) error { return addPredicate(&h.editExtras().when, "When", pred) }}
}

// Until makes a call the handler's last if pred returns true. pred is as for
// [When]. If Until is given more than once, any may end it.
func Until(pred any) HandlerOption {
	return HandlerOption{func(h *handler) error { return addPredicate(&h.editExtras().until, "Until", pred) }}
}

// Defaults gives values for the handler's last parameters, not counting a variadic
// one. With Defaults(2), a func(s string, n int) that is called with only "a" gets
// ("a", 2). The values are converted for each call, as arguments are.
func Defaults(values ...any) HandlerOption {
	values = slices.Clone(values)
	return option(func(h *handler) { h.editExtras().defaults, h.info.Defaults = values, len(values) })
}

// ForKey makes Post find a handler by key, and not by its own parameters, so that
// the func may take only the first few arguments, or none. With the key (Saved), a
// func() runs for each Post(Saved{}). It is only for Register and [ByType].
func ForKey(key Key) HandlerOption {
	return HandlerOption{func(h *handler) (err error) {
		if !h.id.isByType() {
			return errors.New("the option ForKey is for Register and ByType; a handler of an id may always take a prefix")
		}
		h.shape.Listens, err = signature.OfParams(key.Types())
		h.info.Key = key
		return err
	}}
}

// Named sets the name of the handler in errors and in its [HandlerInfo], and lets
// [RunsBefore] and [RunsAfter] refer to it. The default is the func's own name.
func Named(name string) HandlerOption {
	return option(func(h *handler) { h.info.Name, h.isNamed = name, true })
}

func addPredicate(preds *[]*binding.Function, optionName string, pred any) error {
	sig, code, err := signature.Inspect(pred)
	if err != nil {
		return fmt.Errorf("the predicate of %s: %w", optionName, err)
	}
	if t := sig.Type; t.NumOut() != 1 || t.Out(0).Kind() != reflect.Bool {
		return fmt.Errorf("the predicate of %s must return one bool", optionName)
	}
	f := new(binding.Function)
	f.Set(sig, code)
	*preds = append(*preds, f)
	return nil
}
