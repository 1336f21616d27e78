package jsonrpc

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A wire is the far end of a Host that is being served, worked by hand. Hosts
// and plugins share one conn, so its timing is tested here, on a fake clock.
type wire struct {
	*Host
	t      *testing.T
	to     *io.PipeWriter
	from   *io.PipeReader
	frames *bufio.Reader
	log    transcript
	stop   context.CancelFunc
	served chan error
}

func newWire(t *testing.T, handlers funcs, opts ...Option) *wire {
	in, to := io.Pipe()
	from, out := io.Pipe()
	w := &wire{t: t, to: to, from: from, frames: bufio.NewReader(from), served: make(chan error, 1)}
	var err error
	w.Host, err = Connect(newDispatcher(t, handlers), in, out, append(opts, AllowSend(everything), WithLogger(w.log.logger()))...)
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	w.stop = stop
	go func() { w.served <- w.Serve(ctx) }()
	t.Cleanup(func() {
		to.Close()
		from.Close()
		synctest.Wait()
	})
	return w
}

func (w *wire) send(body string) { io.WriteString(w.to, frameOf(body)) }

func (w *wire) next() string {
	c := newConfig(nil)
	body, err := c.readFrame(w.frames)
	assert.NoError(w.t, err)
	return string(body)
}

func TestCallTimesOutAfterThirtySeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, nil)
		request := make(chan string, 1)
		go func() { request <- w.next() }()
		began := time.Now()
		_, err := w.Call(t.Context(), "slow")
		assert.Equal(t, requestOf("slow", "[]"), <-request)
		assert.Equal(t, 30*time.Second, time.Since(began))
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorContains(t, err, `the host did not answer "slow" within 30s`)

		assert.Equal(t, notificationOf(methodCancel, `{"id":1}`), w.next())
		w.send(resultOf(`"too late"`))
		go func() {
			w.next()
			w.send(`{"jsonrpc":"2.0","id":2,"result":"in time","error":null}`)
		}()
		result, err := w.Call(t.Context(), "quick")
		assert.NoError(t, err)
		assert.Equal(t, "in time", result)
	})
}

func TestTimeoutNeverLeavesHalfAMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, nil, WithTimeout(time.Second))
		assert.ErrorContains(t, w.Emit(t.Context(), "begun", 1), `did not read "begun" within 1s`)
		assert.ErrorIs(t, w.Emit(t.Context(), "abandoned"), context.DeadlineExceeded)
		go w.Emit(t.Context(), "later")
		assert.Equal(t, notificationOf("begun", "[1]"), w.next())
		assert.Equal(t, notificationOf("later", "[]"), w.next())
	})
}

func TestBadResponseFailsOnlyItsCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, nil)
		w.send(errorOf("null", -32700, "what?"))
		for i, c := range []struct{ members, want string }{
			{`"jsonrpc":"2.0"`, "neither a result nor an error"},
			{`"result":1`, `needs the member "jsonrpc"`},
			{`"jsonrpc":"2.0","error":"oops"`, "its error is not an object"},
			{`"jsonrpc":"2.0","result":` + nested(101), "more than 100 levels"},
		} {
			go func() {
				w.next()
				w.send(fmt.Sprintf(`{"id":%d,%s}`, i+1, c.members))
			}()
			_, err := w.Call(t.Context(), "get")
			assert.ErrorContains(t, err, `the host sent a bad response to "get"`)
			assert.ErrorContains(t, err, c.want)
		}
		assert.Contains(t, w.log.String(), "what?")
	})
}

func TestResponsesIDIsANumberHoweverItIsSpelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, nil)
		for _, id := range []string{"1.0", "2e0", "0.30E+1"} {
			go func() {
				w.next()
				w.send(`{"jsonrpc":"2.0","result":"yes","id":` + id + `}`)
			}()
			result, err := w.Call(t.Context(), "get")
			assert.NoError(t, err)
			assert.Equal(t, "yes", result)
		}
		w.send(`{"jsonrpc":"2.0","result":"no","id":1.5}`)
		assert.ErrorContains(t, <-w.served, "the id 1.5, which no request had")
	})
}

func TestStreamServesBatchesAndRefusesBadRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, funcs{"repeat": strings.Repeat}, WithMaxBytes(200))
		w.send("[" + notificationOf("repeat", `["",0]`) + "]")
		w.send(notificationOf(methodCancel, "null"))
		for send, want := range map[string]string{
			"[" + requestOf("repeat", `["a",2]`) + "]": "[" + resultOf(`"aa"`) + "]",
			`{"jsonrpc":"2.0","method":1}`:             errorOf("null", -32600, "Invalid Request"),
			requestOf("repeat", `["a",200]`):           errorOf("1", -32603, "Internal error: the message is larger than 200 bytes (WithMaxBytes raises the limit)"),
			requestOf(methodHandshake, "[]"):           resultOf(`{"ids":["repeat"]}`),
		} {
			w.send(send)
			assert.Equal(t, want, w.next())
		}
	})
}

func TestSlowNotificationsSlowTheSenderAndLoseNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []int
		w := newWire(t, funcs{"tick": func(i int) {
			<-time.After(time.Minute)
			got = append(got, i)
		}}, WithMaxInFlight(2))
		began := time.Now()
		for i := range 6 {
			w.send(notificationOf("tick", fmt.Sprintf("[%d]", i)))
		}
		assert.Equal(t, 3*time.Minute, time.Since(began))
		w.to.Close()
		assert.NoError(t, <-w.served)
		assert.Equal(t, []int{0, 1, 2, 3, 4, 5}, got)
	})
}

func TestFloodInFrontOfAnAwaitedAnswerIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w *wire
		answered := make(chan error)
		w = newWire(t, funcs{"ask": func(ctx context.Context) {
			_, err := w.Call(ctx, "question")
			answered <- err
		}}, WithMaxInFlight(1))
		w.send(notificationOf("ask", "[]"))
		w.next()
		began := time.Now()
		for range 3 {
			w.send(notificationOf("noise", "[]"))
		}
		w.send(resultOf("null"))
		assert.NoError(t, <-answered)
		assert.Equal(t, patience, time.Since(began))
		assert.Equal(t, 3, strings.Count(w.log.String(), "more than 1 notification in flight"))
	})
}

func TestServeFinishesWhatItHasReadWhenTheHostHangsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, funcs{"wait": func(ctx context.Context) string {
			<-ctx.Done()
			return "stopped"
		}})
		w.send(requestOf("wait", "[]"))
		w.to.Close()
		assert.Equal(t, resultOf(`"stopped"`), w.next())
		assert.NoError(t, <-w.served)
		assert.ErrorIs(t, w.Emit(t.Context(), "late"), dispatch.ErrClosed)
		assert.ErrorContains(t, w.Serve(t.Context()), "already")
	})
}

func TestServeEndsWithItsContextOrItsStreams(t *testing.T) {
	for want, sabotage := range map[string]func(*wire){
		"context canceled":     func(w *wire) { w.stop() },
		"cannot be read":       func(w *wire) { io.WriteString(w.to, "hello\n") },
		"cannot be written to": func(w *wire) { w.from.Close(); w.Emit(context.Background(), "hello") },
	} {
		synctest.Test(t, func(t *testing.T) {
			w := newWire(t, funcs{"late": func() { t.Error("the handler ran") }})
			sabotage(w)
			assert.ErrorContains(t, <-w.served, want)
			go w.send(notificationOf("late", "[]"))
			synctest.Wait()
		})
	}
}

func TestConnectRefusesAnUnusableOption(t *testing.T) {
	_, err := Connect(dispatch.New(), nil, nil, AllowSend(42))
	assert.ErrorIs(t, err, dispatch.ErrBadID)
	_, err = Connect(dispatch.New(), nil, nil, WithProtocol(3))
	assert.ErrorContains(t, err, "WithProtocol takes 1 or 2")
}
