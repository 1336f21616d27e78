package natsbridge

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/seam"
	"github.com/dispatch/dispatch/internal/show"
)

// A call that waits for a slot costs its size and a goroutine.
const (
	maxBacklog    = 64 << 20
	goroutineCost = 8 << 10
)

// receiveCall never blocks. A call that waited in the client's buffer would
// outlive its deadline unnoticed, and be dropped in silence once that is full.
func (s *Server) receiveCall(id string, m *nats.Msg) {
	r, f := readHeader(m.Header, time.Now())
	if f != nil {
		s.reply(m, nil, f)
		return
	}
	cost := int64(m.Size()) + goroutineCost
	if s.backlog.Add(cost)-cost >= maxBacklog {
		s.backlog.Add(-cost)
		s.reply(m, nil, newFailure(codeBusy, "the node has too many calls waiting", dispatch.ErrLimit))
		return
	}
	s.start(func() {
		ctx, cancel, f := s.admit(id, m, r)
		defer cancel()
		s.backlog.Add(-cost)
		var results []byte
		if f == nil {
			results, f = s.call(ctx, r.kind, id, m.Data)
		}
		s.reply(m, results, f)
	})
}

// start runs call on a goroutine of its own: the spare one if that is free,
// because a new one must first grow its stack.
func (s *Server) start(call func()) {
	s.running.Add(1)
	select {
	case s.spare <- call:
	default:
		go s.finish(call)
	}
}

func (s *Server) standBy() {
	for {
		select {
		case call := <-s.spare:
			s.finish(call)
		case <-s.stop:
			return
		}
	}
}

func (s *Server) finish(call func()) {
	defer s.running.Done()
	call()
}

// admit returns the context in which m is to run, once it has a slot.
func (s *Server) admit(id string, m *nats.Msg, r request) (context.Context, context.CancelFunc, *failure) {
	ctx, f := s.contextOf(context.Background(), arrival{s.d, id}, m.Header)
	if f != nil {
		return nil, func() {}, f
	}
	ctx, cancel := r.within(ctx)
	return ctx, cancel, s.acquire(ctx)
}

// acquire waits for a slot, which call or emit then frees.
func (s *Server) acquire(ctx context.Context) *failure {
	if ctx.Err() == nil {
		select {
		case s.slots <- struct{}{}:
			return nil
		default: // spares the usual call a Done channel
		}
		select {
		case s.slots <- struct{}{}:
			return nil
		case <-ctx.Done():
		}
	}
	return newFailure(codeExpired, "the deadline passed before the handler could start", ctx.Err())
}

func (s *Server) call(ctx context.Context, kind seam.Kind, id string, body []byte) ([]byte, *failure) {
	defer func() { <-s.slots }()
	args, err := readTuple(body)
	if err != nil {
		return nil, malformed(err)
	}
	if kind == seam.Pipe && len(args) == 0 {
		return nil, newFailure(codeBadRequest, "a pipe needs a value", dispatch.ErrArity)
	}
	results, err := s.run(ctx, kind, id, args)
	if err != nil {
		return nil, describe(err)
	}
	if body, err = writeTupleOf(s.d, results); err != nil {
		// Its text may quote a marshaler's panic, so the details stay here.
		s.log().Error("natsbridge: results have no JSON form", "id", id, "error", err)
		f := describe(err)
		return nil, newFailure(codeFailed, "the results have no JSON form: "+f.message, f.kinds...)
	}
	return body, nil
}

// run makes a dispatch of the kind, which is not Emit.
func (s *Server) run(ctx context.Context, kind seam.Kind, id string, args []any) (results []any, err error) {
	var answer convert.Relayed
	switch kind {
	case seam.Pipe:
		answer, err = dispatch.Pipe[convert.Relayed](ctx, s.d, id, args[0], args[1:]...)
	case seam.First:
		answer, _, err = dispatch.First[convert.Relayed](ctx, s.d, id, args...)
	default:
		return s.d.Call(ctx, id, args...)
	}
	return []any{answer}, err
}

// emitReceiver returns the callback of a subscription to emits. The client
// calls it for one message at a time, which keeps their order.
func (s *Server) emitReceiver(owns func(id string) bool) nats.MsgHandler {
	root, reported := s.emitRoot(), 0
	return func(m *nats.Msg) {
		if dropped, _ := m.Sub.Dropped(); dropped > reported {
			s.log().Error("natsbridge: emits were lost, because their handlers do not keep up", "subject", m.Sub.Subject, "count", dropped-reported)
			reported = dropped
		}
		switch id, err := idIn(m.Subject, root); {
		case err != nil:
			s.reply(m, nil, malformed(err))
		case owns(id) && m.Header.Get(originHeader) != s.origin:
			s.reply(m, []byte("[]"), s.emit(id, m))
		}
	}
}

func (s *Server) emit(id string, m *nats.Msg) *failure {
	r, f := readHeader(m.Header, time.Now())
	if f != nil {
		return f
	}
	ctx, cancel, f := s.admit(id, m, r)
	defer cancel()
	if f != nil {
		return f
	}
	defer func() { <-s.slots }()
	args, err := readTuple(m.Data)
	if err != nil {
		return malformed(err)
	}
	if err := s.d.EmitContext(ctx, id, args...); err != nil {
		return describe(err)
	}
	return nil
}

// reply answers m with f, or else with results. If m asks for no reply, f is
// logged.
func (s *Server) reply(m *nats.Msg, results []byte, f *failure) {
	var err error
	switch {
	case m.Reply == "":
		if f != nil {
			s.log().Error("natsbridge: a dispatch failed", "subject", show.Line(m.Subject, 200), "error", f.cause)
		}
	case len(m.Reply) > maxReply:
		err = fmt.Errorf("its subject has %d bytes, and the limit is %d", len(m.Reply), maxReply)
	case f != nil:
		err = s.nc.PublishMsg(&nats.Msg{Subject: m.Reply, Header: f.header(s.nc.MaxPayload())})
	default:
		if err = s.nc.Publish(m.Reply, results); err == nats.ErrMaxPayload {
			tooLarge := &sizeError{int64(len(results)), s.nc.MaxPayload()}
			s.reply(m, nil, newFailure(codeFailed, "the results cannot be sent: "+tooLarge.Error(), dispatch.ErrLimit))
			return
		}
	}
	if err != nil {
		s.log().Error("natsbridge: a reply was not sent", "subject", show.Line(m.Subject, 200), "error", err)
	}
}
