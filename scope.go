package dispatch

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/occupancy"
	"github.com/dispatch/dispatch/internal/order"
	"github.com/dispatch/dispatch/internal/reason"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/shrink"
)

// A Scope owns the handlers of one plugin, so that they come and go together.
type Scope struct {
	count  occupancy.Count
	d      *Dispatcher
	name   string
	ctx    context.Context
	cancel context.CancelFunc

	// The dispatcher's lock guards these.
	state    state
	handlers shrink.Map[*handler, int] // to its number in the order of registration
	adopted  int
	start    *order.Position // passed on from each version to the next
	loop     refusal         // a registration has failed the Load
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
		return nil, reason.New(ErrBadHandler, "dispatch: loading %s: the setup func is nil", show.Quote(name))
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
	return d.change(func() (changed bool, no refusal) {
		handlers := s.inOrder()
		if s.state == gone {
			return false, s.closedError
		}
		if s.loop != nil {
			return false, s.loop
		}
		// A declaration or another scope may have come since the handlers were added.
		if no = d.check(handlers); no != nil {
			return false, no
		}
		old := d.scopes.Get(s.name)
		d.scopes.Set(s.name, s)
		s.state = installed
		if old != nil {
			return s.succeed(old, handlers), nil
		}
		s.start = new(order.Position)
		d.line.Insert(s.start, d.line.Reserved(s.name))
		latest := s.start
		for _, h := range handlers {
			if h.prepend || h.before != nil && h.before.state == installed {
				d.install(h, nil)
			} else {
				d.install(h, latest)
				latest = &h.position
			}
		}
		return len(handlers) > 0, nil
	})
}

// succeed installs handlers in the places of those of old, and retires old.
func (s *Scope) succeed(old *Scope, handlers []*handler) (changed bool) {
	type place struct {
		id      AnyID
		prepend bool
	}
	s.start = old.start
	retired, places := old.inOrder(), order.NewSuccession[place](s.start)
	for _, h := range retired {
		places.Retire(place{h.id, h.prepend}, &h.position)
	}
	for _, h := range handlers {
		after, isForerunner := places.Next(place{h.id, h.prepend})
		if h.prepend && !isForerunner {
			after = nil
		} else if !h.prepend && h.before == nil {
			places.Placed(place{id: h.id}, &h.position)
		}
		s.d.install(h, after)
	}
	for _, h := range retired {
		s.d.outdate(h.topic, true)
		h.topic.holdsReplaced = true
		s.d.uninstall(h)
	}
	old.state, s.d.replacedAt = gone, s.d.clock
	old.cancel()
	old.count.Replace(func() {
		for _, h := range retired {
			h.release()
		}
	})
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
	return reason.New(ErrClosed, "dispatch: the scope %s has been closed or replaced", show.Quote(s.name))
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
// its Load fails. It is a plugin's cue to stop its own goroutines. A dispatch that
// has begun may still run the scope's handlers after that, so close what they use
// with [Scope.Defer].
func (s *Scope) Context() context.Context { return s.ctx }

// Close removes the scope's handlers, and returns nil. It does not wait for those
// that are running. On a scope that has been closed or replaced it does nothing.
func (s *Scope) Close() error {
	d := s.d
	return d.change(func() (changed bool, _ refusal) {
		if s.state == gone {
			return false, nil
		}
		visible := s.state == installed
		if visible {
			d.scopes.Delete(s.name)
			s.start.Remove()
		}
		handlers := s.inOrder()
		for _, h := range handlers {
			h.kill()
			d.uninstall(h)
		}
		s.state = gone
		s.cancel()
		s.count.Close()
		return visible && len(handlers) > 0, nil
	})
}

// Shutdown is Close, and then waits until no handler of the scope is running and
// its deferred funcs have run. It returns their errors, or that of ctx if ctx ends
// first. From one of the scope's own handlers, call Close: Shutdown would wait for
// its caller.
func (s *Scope) Shutdown(ctx context.Context) error {
	if ctx == nil {
		return errNilContext
	}
	s.Close()
	return reason.Join(s.count.Wait(ctx))
}

// Defer adds fn to the funcs that clean up after the scope, such as one that closes
// a database. They run once, the last first, when the scope has been closed or
// replaced or its Load has failed, and no dispatch is in its handlers or can still
// reach them. They run on a goroutine of their own, and their errors are logged.
//
// If that time has already come, Defer runs fn itself.
func (s *Scope) Defer(fn func() error) {
	if fn == nil {
		return
	}
	s.count.Defer(func() (err error) {
		if p := protect(func() { err = fn() }); p != nil {
			return s.d.logPanic(p, fmt.Errorf("dispatch: cleaning up %s: %w", show.Quote(s.name), p))
		} else if err != nil {
			err = fmt.Errorf("dispatch: cleaning up %s: %w", show.Quote(s.name), err)
			s.d.Logger().Error("dispatch: a deferred func failed", "error", err)
		}
		return err
	})
}

// Methods adds each exported method of the interface I, as impl has it, under
// the id prefix+Name. It adds all of them or none. I must be an interface, so
// that no method is exposed by accident, such as an embedded mutex's Unlock.
func Methods[I any](s *Scope, prefix string, impl I) error {
	t := reflect.TypeFor[I]()
	if t.Kind() != reflect.Interface {
		return reason.New(ErrBadHandler, "dispatch: Methods needs an interface that lists the methods to expose, as in Methods[MyAPI], not %s", show.ShortType(t))
	}
	receiver := reflect.ValueOf(impl)
	if !receiver.IsValid() || receiver.Kind() == reflect.Pointer && receiver.IsNil() {
		return reason.New(ErrBadHandler, "dispatch: Methods: the %s is nil", show.ShortType(t))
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
		return reason.New(ErrBadHandler, "dispatch: Methods: %s has no exported methods", show.ShortType(t))
	}
	return s.d.admit(s, nil, handlers...)
}
