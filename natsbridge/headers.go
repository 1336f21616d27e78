package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
	"unicode"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// propagation is the part of a config that carries a context across NATS.
type propagation struct {
	write func(context.Context, http.Header)
	read  func(context.Context, http.Header) context.Context
}

// WithHeaders lets the values of a context, such as a trace, cross NATS. A
// mount and [Queue.Enqueue] call write with the sender's context, to fill the
// headers of the message. [Serve] and [Queue.Run] call read with those headers,
// and give the handlers the context that it derives from ctx. Either may be nil.
//
// OpenTelemetry's propagator takes h as propagation.HeaderCarrier(h).
//
// As in HTTP/2, names are sent in lower case, and read in any. Those that start
// with Nats- or Dispatch- are reserved: read does not see them, and to write one
// is [dispatch.ErrValue]. So is a value that would not arrive as it is, because
// it has a control character, or starts or ends with a space.
func WithHeaders(write func(ctx context.Context, h http.Header), read func(ctx context.Context, h http.Header) context.Context) Option {
	return Option{func(c *config) error {
		c.propagation = propagation{write, read}
		return nil
	}}
}

// writeContext adds to m the headers that stand for ctx.
func (p propagation) writeContext(ctx context.Context, m *nats.Msg) error {
	if p.write == nil {
		return nil
	}
	written := make(http.Header)
	p.write(ctx, written)
	for name, values := range written {
		for _, value := range values {
			if err := checkHeader(name, value); err != nil {
				return fmt.Errorf("%w: WithHeaders: the header %s %s", dispatch.ErrValue, show.Quote(name), err)
			}
			addHeader(m, strings.ToLower(name), value)
		}
	}
	return nil
}

// readContext returns ctx with what the headers h add to it.
func (p propagation) readContext(ctx context.Context, h nats.Header) (_ context.Context, f *failure) {
	if p.read == nil {
		return ctx, nil
	}
	// No dispatch has begun, so nothing else would keep the process alive.
	defer func() {
		if value := recover(); value != nil {
			f = newFailure(codeFailed, "the func that reads the headers panicked")
			f.cause = fmt.Errorf("%s: %w", f.message, &dispatch.PanicError{Value: value, Stack: debug.Stack()})
		}
	}()
	if derived := p.read(ctx, usersHeaders(h)); derived != nil {
		return derived, nil
	}
	return ctx, nil
}

// usersHeaders returns a copy of h without the reserved names.
func usersHeaders(h nats.Header) http.Header {
	users := make(http.Header, len(h))
	for name, values := range h {
		if !isReserved(name) {
			for _, value := range values {
				users.Add(name, value)
			}
		}
	}
	return users
}

// carryHeaders copies to m what WithHeaders may have written in h. The reserved
// names direct the server: with its old Nats-Msg-Id, m could count as a duplicate.
func carryHeaders(m *nats.Msg, h nats.Header) {
	for name, values := range h {
		for _, value := range values {
			if checkHeader(name, value) == nil {
				addHeader(m, name, value)
			}
		}
	}
}

func addHeader(m *nats.Msg, name, value string) {
	if m.Header == nil {
		m.Header = make(nats.Header)
	}
	m.Header.Add(name, value)
}

func isReserved(name string) bool {
	word, _, more := strings.Cut(name, "-")
	return more && (strings.EqualFold(word, "Nats") || strings.EqualFold(word, "Dispatch"))
}

// checkHeader returns the end of a sentence that says why the header is refused.
func checkHeader(name, value string) error {
	outsideToken := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r) }
	switch {
	case name == "" || strings.ContainsFunc(name, outsideToken):
		return errors.New("has a name that HTTP would not take")
	case isReserved(name):
		return errors.New("has a reserved name")
	case !fitsHeader(value):
		return errors.New("must have a value with " + headerRule)
	}
	return nil
}

const headerRule = "no control character, and no space at either end"

// fitsHeader reports whether value arrives as it is. The client trims it, and
// puts spaces for its line breaks, without a word.
func fitsHeader(value string) bool {
	return strings.Trim(value, " ") == value && !strings.ContainsFunc(value, unicode.IsControl)
}
