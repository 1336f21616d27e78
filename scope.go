package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/shrink"
)

// A Scope owns the handlers of one plugin, so that they come and go together.
type Scope struct {
	d      *Dispatcher
	name   string
	ctx    context.Context
	cancel context.CancelFunc

	// The dispatcher's lock guards these.
	state    state
	handlers shrink.Map[*handler, int] // to its number in the order of registration
	adopted  int
	start    *position // passed on from each version to the next
}

// Load runs setup and then shows all the handlers that it added to the Scope,
// at once. If setup returns an error or panics, it shows none.
//
// To load a name again replaces its scope. The new handlers take the places of
// the old in the order of delivery, and each dispatch meets either the old or
// the new: one that has begun still runs the old. If the new setup fails, the
// old scope stays.
func (d *Dispatcher) Load(name string, setup func(*Scope) error) (_ *Scope, err error) {
	if setup == nil {
		return nil, newReason(ErrBadHandler, "dispatch: loading %s: the setup func is nil", show.Quote(name))
	}
	s := &Scope{d: d, name: name}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	loaded := false
	defer func() {
		if !loaded {
			s.Close()
		}
	}()
	if p := protect(func() { err = setup(s) }); p != nil {
		return nil, d.logPanic(p, fmt.Errorf("dispatch: loading %s: %w", show.Quote(name), p))
	}
	if err == nil {
		err = s.commit()
	}
	if err != nil {
		return nil, fmt.Errorf("loading %s: %w", show.Quote(name), err)
	}
	loaded = true
	return s, nil
}

// commit installs the scope in place of any other of its name.
func (s *Scope) commit() error {
	d := s.d
	var refusal func() error
	d.change(func() bool {
		handlers := s.inOrder()
		// A declaration may have come since the handlers were added.
		if refusal = d.checkDeclared(handlers); s.state == gone {
			refusal = s.closedError
		}
		if refusal != nil {
			return false
		}
		old := d.scopes.Get(s.name)
		d.scopes.Set(s.name, s)
		s.state = installed
		if old != nil {
			return s.succeed(old, handlers)
		}
		s.start = new(position)
		d.order.insert(s.start, nil)
		for _, h := range handlers {
			d.install(h, nil)
		}
		return len(handlers) > 0
	})
	if refusal != nil {
		return refusal()
	}
	return nil
}

// succeed installs handlers in the places of those of old, and retires old.
// The nth handler of an id follows the nth old one; one without such a
// forerunner follows its fellows.
func (s *Scope) succeed(old *Scope, handlers []*handler) (changed bool) {
	type role struct {
		id      AnyID
		prepend bool
	}
	retired := old.inOrder()
	forerunners := make(map[role][]*handler)
	for _, h := range retired {
		r := role{h.id, h.prepend}
		forerunners[r] = append(forerunners[r], h)
	}

	s.start = old.start
	latest, latestOf := s.start, make(map[role]*position)
	for _, h := range handlers {
		r := role{h.id, h.prepend}
		var after *position
		if places := forerunners[r]; len(places) > 0 {
			after, forerunners[r] = &places[0].position, places[1:]
		} else if !h.prepend {
			after = cmp.Or(latestOf[r], latest)
		}
		plain := !h.prepend && h.before == nil
		if s.d.install(h, after); plain {
			latest, latestOf[r] = &h.position, &h.position
		}
	}

	for _, h := range retired {
		s.d.uninstall(h)
	}
	old.state = gone
	old.cancel()
	return len(handlers)+len(retired) > 0
}

func (s *Scope) adopt(h *handler) {
	s.handlers.Set(h, s.adopted)
	s.adopted++
}

// inOrder returns the handlers in the order of their registration.
func (s *Scope) inOrder() []*handler {
	return slices.SortedFunc(s.handlers.Keys(), func(a, b *handler) int {
		return cmp.Compare(s.handlers.Get(a), s.handlers.Get(b))
	})
}

func (s *Scope) closedError() error {
	return newReason(ErrClosed, "dispatch: the scope %s has been closed or replaced", show.Quote(s.name))
}

// Register is [Dispatcher.Register] for a handler that the scope owns.
func (s *Scope) Register(fn any, opts ...HandlerOption) (*Handle, error) {
	return s.On(ByType, fn, opts...)
}

// On is [Dispatcher.On] for a handler that the scope owns. During setup it
// takes effect when Load succeeds, and after that at once. Once the scope has
// been closed or replaced, the error is [ErrClosed].
func (s *Scope) On(id, fn any, opts ...HandlerOption) (*Handle, error) {
	return s.d.add(s, id, fn, opts)
}

// Context returns a context that ends when the scope is closed or replaced, or
// its Load fails: a plugin's cue to clean up. A dispatch that has begun may
// still run the scope's handlers after that.
func (s *Scope) Context() context.Context { return s.ctx }

// Close removes the scope's handlers, and returns nil. On a scope that has been
// closed or replaced it does nothing.
func (s *Scope) Close() error {
	d := s.d
	d.change(func() bool {
		visible := s.state == installed
		if visible {
			d.scopes.Delete(s.name)
			d.order.remove(s.start)
		}
		handlers := s.inOrder()
		for _, h := range handlers {
			h.callsLeft.Store(0)
			d.uninstall(h)
		}
		s.state = gone
		s.cancel()
		return visible && len(handlers) > 0
	})
	return nil
}

// Methods adds each exported method of the interface I, as impl has it, under
// the id prefix+Name. It adds all of them or none. I must be an interface, so
// that no method is exposed by accident, such as an embedded mutex's Unlock.
func Methods[I any](s *Scope, prefix string, impl I) error {
	t := reflect.TypeFor[I]()
	if t.Kind() != reflect.Interface {
		return newReason(ErrBadHandler, "dispatch: Methods needs an interface that lists the methods to expose, as in Methods[MyAPI], not %s", show.ShortType(t))
	}
	receiver := reflect.ValueOf(impl)
	if !receiver.IsValid() || receiver.Kind() == reflect.Pointer && receiver.IsNil() {
		return newReason(ErrBadHandler, "dispatch: Methods: the %s is nil", show.ShortType(t))
	}
	var handlers []*handler
	for m := range t.Methods() {
		if !m.IsExported() {
			continue
		}
		name := Named(show.Type(t) + "." + m.Name)
		h, err := s.d.newHandler(s, AnyID{prefix + m.Name}, receiver.MethodByName(m.Name).Interface(), []HandlerOption{name})
		if err != nil {
			return err
		}
		handlers = append(handlers, h)
	}
	if len(handlers) == 0 {
		return newReason(ErrBadHandler, "dispatch: Methods: %s has no exported methods", show.ShortType(t))
	}
	return s.d.admit(s, handlers...)
}
