package natsbridge

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A pull is a request for messages. The client's Fetch cannot make one that is
// bounded in bytes: it stops listening at the status that ends the pull, and a
// cluster sends that status at once, but the messages only when it has
// replicated their delivery. They would use up their tries without ever running.

const (
	// pullWait bounds a pull. It is short because a pull is never abandoned,
	// which would strand what is on its way, and because a server that restarts
	// forgets it.
	pullWait = time.Second
	// pullGrace is how much longer a worker waits for a server that says nothing.
	pullGrace = time.Second
	// maxPullMessages and maxPullBytes bound what one pull asks for. The server
	// sends all of it at once, and drops a client for which more than max_pending
	// bytes wait. That setting is never below max_payload.
	maxPullMessages = 1000
	maxPullBytes    = 1 << 20
)

// maxBatch returns how many messages a pull may ask for. The server writes its
// max_request_batch into the consumer's settings.
func (w *worker) maxBatch() int {
	if limit := w.consumer.Config.MaxRequestBatch; limit > 0 {
		return min(limit, maxPullMessages)
	}
	return maxPullMessages
}

// pull asks for up to n messages, and calls take for each as it arrives. A pull of
// one has no bound in bytes, so that it gets a message too large for any other.
func (w *worker) pull(n int, take func(*job)) error {
	var maxBytes int
	if n > 1 {
		maxBytes = int(min(w.nc.MaxPayload(), maxPullBytes))
	}
	arrivals := make(chan *nats.Msg, n+2) // with room for a status, and news of a shutdown
	inbox, err := w.nc.ChanSubscribe(w.nc.NewInbox(), arrivals)
	if err != nil {
		return err
	}
	defer inbox.Unsubscribe()
	subject := jetstream.DefaultAPIPrefix + "CONSUMER.MSG.NEXT." + w.consumer.Stream + "." + consumerName
	request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d}`, n, maxBytes, pullWait)
	if err := w.nc.PublishRequest(subject, inbox.Subject, request); err != nil {
		return err
	}

	ctx, cancel := context.WithTimeout(context.Background(), pullWait+pullGrace)
	defer cancel()
	// No status follows messages that have exactly maxBytes.
	for due, size := n, 0; due > 0 && (maxBytes == 0 || size < maxBytes); {
		m := nextArrival(ctx, arrivals)
		if m == nil {
			return nil
		}
		if m.Reply == "" {
			unsent, err := readStatus(m.Header, n)
			if err != nil {
				return err
			}
			due -= unsent
			continue
		}
		meta, err := m.Metadata()
		if err != nil {
			return err
		}
		due, size = due-1, size+m.Size()
		take(&job{Msg: m, MsgMetadata: meta})
	}
	return nil
}

// nextArrival returns nil once ctx has ended and no message waits.
func nextArrival(ctx context.Context, arrivals <-chan *nats.Msg) *nats.Msg {
	if len(arrivals) > 0 {
		return <-arrivals
	}
	select {
	case m := <-arrivals:
		return m
	case <-ctx.Done():
		return nil
	}
}

// errNeedsJoin marks a pull that failed because the consumer has gone, or has
// been given limits on its pulls.
var errNeedsJoin = errors.New("the consumer has been changed or is away")

// readStatus returns how many of the n messages of a pull will not be sent, or
// the error that the server reports.
func readStatus(h nats.Header, n int) (unsent int, err error) {
	switch code, text := h.Get("Status"), h.Get("Description"); {
	case code == "408", text == "Batch Completed", text == "Message Size Exceeds MaxBytes":
		if unsent, err := strconv.Atoi(h.Get("Nats-Pending-Messages")); err == nil {
			return unsent, nil
		}
		return n, nil
	case code == "503":
		return 0, fmt.Errorf("%w: %w", errNeedsJoin, nats.ErrNoResponders)
	case text == "Consumer Deleted", strings.HasPrefix(text, "Exceeded MaxRequest"):
		return 0, fmt.Errorf("%w: %s", errNeedsJoin, text)
	default:
		return 0, fmt.Errorf("the server answered %s %s", code, text)
	}
}
