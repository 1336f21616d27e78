package natsbridge

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/seam"
)

// queueGroup is shared by all nodes, so that one of them takes each call.
const queueGroup = "dispatch"

// servers has each Server that is listening as a key.
var servers sync.Map

// A Server answers on NATS for the handlers of a dispatcher.
type Server struct {
	*config
	d      *dispatch.Dispatcher
	nc     *nats.Conn
	origin string

	slots   chan struct{}  // holds a token for each running dispatch
	spare   chan func()    // to standBy
	backlog atomic.Int64   // cost of the calls that wait for a slot
	running sync.WaitGroup // subscriptions that may still deliver, and calls

	// Serve has these first, then follow, then shutDown.
	calls map[string]*nats.Subscription // nil for an id that has no subject
	emits []*nats.Subscription

	watch          *dispatch.Handle
	changed        chan struct{}
	stop, followed chan struct{}
	close          func() error
}

// Serve makes the ids given to [AllowSend] answer on nc, and is listening when
// it returns. It goes on listening after nc has reconnected.
//
// Each call goes to one of the nodes that have a handler for its id. Serve
// follows d's handlers as they come and go, a moment behind them. Calls run
// concurrently; past [WithConcurrency] they wait, and once about 64 MiB of them
// are waiting, more are refused with [dispatch.ErrLimit].
//
// Each emit goes to every node. Those that one entry of AllowSend covers run
// one after another, in the order of their arrival. Their failures are logged.
func Serve(d *dispatch.Dispatcher, nc *nats.Conn, opts ...Option) (*Server, error) {
	if d == nil {
		return nil, errNilDispatcher
	}
	c, err := newConfig(nc, opts)
	if err != nil {
		return nil, err
	}
	s := &Server{
		config: c, d: d, nc: nc, origin: originOf(d),
		slots:    make(chan struct{}, c.concurrency),
		spare:    make(chan func()),
		calls:    make(map[string]*nats.Subscription),
		changed:  make(chan struct{}, 1),
		stop:     make(chan struct{}),
		followed: make(chan struct{}),
	}
	s.close = sync.OnceValue(s.shutDown)
	s.watch = d.Watch(func() {
		select {
		case s.changed <- struct{}{}:
		default:
		}
	})
	err = s.listen()
	go s.follow()
	go s.standBy()
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("natsbridge: cannot listen: %w", err)
	}
	servers.Store(s, nil)
	return s, nil
}

// listen makes the first subscriptions, and waits until the server has them.
func (s *Server) listen() error {
	earlier := s.nc.LastError()
	if err := s.subscribeEmits(); err != nil {
		return err
	}
	if err := s.syncCalls(); err != nil {
		return err
	}
	if err := s.nc.Flush(); err != nil {
		return explainSilence(s.nc, err)
	}
	// The server refuses a subscription out of band, but ahead of the flush.
	err := s.nc.LastError()
	refused := errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded)
	if refused && err != earlier {
		return err
	}
	return nil
}

// subscribeEmits subscribes to each entry of AllowSend. NATS sends a message
// once for each subscription that it matches, so an id belongs to just one: that
// of the first Pattern which matches it, or else its own.
func (s *Server) subscribeEmits() error {
	var patterns []dispatch.Pattern
	for _, entry := range s.entries {
		if p, ok := entry.(dispatch.Pattern); ok {
			patterns = append(patterns, p)
		}
	}
	owner := func(id string) any {
		if i := slices.IndexFunc(patterns, func(p dispatch.Pattern) bool { return p.Match(id) }); i >= 0 {
			return patterns[i]
		}
		return id
	}
	subscribed := make(map[any]bool)
	for _, entry := range s.entries {
		if id, exact := entry.(string); subscribed[entry] || exact && owner(id) != entry {
			continue
		}
		subscribed[entry] = true
		filter, _ := filterOf(entry) // AllowSend has checked it
		sub, err := s.subscribe(s.emitRoot()+filter, "", s.emitReceiver(func(id string) bool { return owner(id) == entry }))
		if err != nil {
			return err
		}
		s.emits = append(s.emits, sub)
	}
	return nil
}

// syncCalls subscribes to the allowed ids that have a handler, and to no others.
// A wildcard would draw calls that only other nodes can answer, and would turn
// the prompt answer that nobody serves an id into a timeout.
func (s *Server) syncCalls() error {
	ids := make(map[string]bool)
	for _, h := range s.d.Handlers() {
		if id, ok := h.ID.(string); ok {
			ids[id] = true
		}
	}
	maps.DeleteFunc(ids, func(id string, _ bool) bool { return !s.serves(id) })
	for id, sub := range s.calls {
		if !ids[id] {
			s.unsubscribe(sub)
			delete(s.calls, id)
		}
	}
	for id := range ids {
		if _, known := s.calls[id]; known {
			continue
		}
		words, err := escapeID(id)
		if err != nil {
			s.log().Error("natsbridge: a handler cannot be served", "error", err)
			s.calls[id] = nil
			continue
		}
		sub, err := s.subscribe(s.callRoot()+words, queueGroup, func(m *nats.Msg) { s.receiveCall(id, m) })
		if err != nil {
			return err
		}
		s.calls[id] = sub
	}
	return nil
}

// serves reports whether id is allowed, and has a handler that a call from NATS
// could reach. A Pattern's handler, a mount and a subscription are not such.
func (s *Server) serves(id string) bool {
	if !s.allowed.Allows(id) {
		return false
	}
	handlers, _ := seam.Lookup(s.d, id)
	return slices.ContainsFunc(handlers, func(l seam.Listing) bool {
		h := l.Info.(dispatch.HandlerInfo)
		return h.ID == id && h.Name != mountName && !l.NeverCalled
	})
}

// follow runs apart from the watcher, so that registration never waits for the
// network and a burst of changes costs one pass.
func (s *Server) follow() {
	defer close(s.followed)
	for {
		select {
		case <-s.stop:
			return
		case <-s.changed:
			if err := s.syncCalls(); err != nil {
				s.log().Error("natsbridge: a handler cannot be served", "error", err)
			}
		}
	}
}

// subscribe counts the subscription as running until receive has returned for
// the last time, which is what Drain does not wait for.
func (s *Server) subscribe(subject, group string, receive nats.MsgHandler) (*nats.Subscription, error) {
	s.running.Add(1)
	done := sync.OnceFunc(s.running.Done)
	sub, err := s.nc.QueueSubscribe(subject, group, receive)
	if err != nil {
		done()
		return nil, err
	}
	sub.SetClosedHandler(func(string) { done() })
	if !sub.IsValid() { // the connection was closed before the handler was set
		done()
	}
	return sub, nil
}

// unsubscribe ends sub after the messages that are on their way. It can fail
// only if sub has ended already.
func (s *Server) unsubscribe(sub *nats.Subscription) {
	if sub == nil {
		return
	}
	// Drain would wait ten seconds for a server that is away.
	if pending, _, _ := sub.Pending(); pending == 0 && s.nc.IsReconnecting() {
		sub.Unsubscribe()
	} else {
		sub.Drain()
	}
}

// Close stops listening, and waits until all that has arrived has run and its
// replies are with the NATS server. It leaves the connection open, and may be
// called again. A served handler would wait for itself, so it must use
// go s.Close().
func (s *Server) Close() error { return s.close() }

func (s *Server) shutDown() error {
	servers.Delete(s)
	s.watch.Remove()
	close(s.stop)
	<-s.followed
	for _, sub := range s.calls {
		s.unsubscribe(sub)
	}
	for _, sub := range s.emits {
		s.unsubscribe(sub)
	}
	s.running.Wait()
	return flush(s.nc)
}
