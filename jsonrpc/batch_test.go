package jsonrpc

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func batchOf(messages ...string) string { return "[" + strings.Join(messages, ",") + "]" }

func callOf(id, method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,"method":%q,"params":%s}`, id, method, params)
}

func TestAnswerToABatchStaysWithinTheSizeLimit(t *testing.T) {
	d := newDispatcher(t, funcs{"one": func() int { return 1 }})
	for i := range 400 {
		on(t, d, fmt.Sprint("method.", i), func(string, int) {})
	}
	var calls []string
	for i := range 999 {
		calls = append(calls, callOf(fmt.Sprint(i), methodDiscover, "[]"))
	}
	const limit = 1 << 20
	answer := post(openHandler(d, WithMaxBytes(limit)), batchOf(append(calls, callOf("999", "one", "[]"))...))
	assert.LessOrEqual(t, len(answer), limit)

	var responses []struct {
		ID     int
		Result json.RawMessage
		Error  Error
	}
	require.NoError(t, json.Unmarshal([]byte(answer), &responses))
	require.Len(t, responses, 1000)
	for i, r := range responses {
		assert.Equal(t, i, r.ID)
	}
	assert.Contains(t, string(responses[0].Result), "openrpc")
	assert.Equal(t, Error{Code: -32603, Message: "Internal error: the batch's answer is over 1048576 bytes (WithMaxBytes)"}, responses[998].Error)
	assert.Equal(t, "1", string(responses[999].Result))
}

func TestBatchThatJustFitsIsWhole(t *testing.T) {
	d := newDispatcher(t, funcs{"repeat": strings.Repeat})
	batch := batchOf(requestOf("repeat", `["a",500]`), requestOf("repeat", `["b",1]`))
	want := batchOf(resultOf(`"`+strings.Repeat("a", 500)+`"`), resultOf(`"b"`))
	assert.Equal(t, want, post(openHandler(d, WithMaxBytes(len(want))), batch))
	assert.Contains(t, post(openHandler(d, WithMaxBytes(len(want)-1)), batch), `(WithMaxBytes)"},"id":1},`+resultOf(`"b"`))
}

func TestNotificationsKeepTheirOrderAcrossBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got []int
		w := newWire(t, funcs{"pause": func() { <-time.After(time.Hour) }, "tick": func(i int) {
			<-time.After(time.Duration(10-i) * time.Minute)
			got = append(got, i)
		}})
		tick := func(i int) string { return notificationOf("tick", fmt.Sprintf("[%d]", i)) }
		w.send(batchOf(tick(0), tick(1)))
		w.send(batchOf(tick(2)))
		w.send(batchOf(tick(3), requestOf("pause", "[]"), tick(4)))
		w.send(tick(5))
		assert.Equal(t, batchOf(resultOf("null")), w.next())
		w.to.Close()
		require.NoError(t, <-w.served)
		assert.Equal(t, []int{0, 1, 2, 3, 4, 5}, got)
	})
}

func TestBatchDoesNotWaitForANotificationThatWaitsForIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w *wire
		w = newWire(t, funcs{"ping": func() {}, "ask": func(ctx context.Context) { w.Call(ctx, "question") }})
		w.send(notificationOf("ask", "[]"))
		w.next()
		began := time.Now()
		w.send(batchOf(notificationOf("ping", "[]"), requestOf("ping", "[]")))
		assert.Equal(t, batchOf(resultOf("null")), w.next())
		assert.Equal(t, patience, time.Since(began))
		w.send(resultOf("null"))
	})
}

func TestCancelReachesEachCallHoweverItCame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, funcs{"one": func() int { return 1 }, "wait": func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}})
		cancel := func(id string) string { return notificationOf(methodCancel, `{"id":`+id+`}`) }
		canceled := func(id string) string { return errorOf(id, -32800, "Request cancelled") }

		w.send(callOf("7", "wait", "[]"))
		w.send(cancel(`"7"`))
		synctest.Wait()
		w.send(cancel("7.0"))
		assert.Equal(t, canceled("7"), w.next())

		w.send(batchOf(callOf(`"a"`, "wait", "[]"), callOf("2", "one", "[]"), callOf("3", "wait", "[]"), cancel("3"), callOf("1", "one", "[]")))
		synctest.Wait()
		w.send(batchOf(cancel("2"), cancel(`"\u0061"`)))
		assert.Equal(t, batchOf(canceled(`"a"`), canceled("2"), canceled("3"), resultOf("1")), w.next())
	})
}

func TestBatchThatFindsNoRoomKeepsItsIDsAndNotifications(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		heard := make(chan struct{})
		w := newWire(t, funcs{"wait": func() { <-heard }, "tick": func() { close(heard) }})
		w.conn.requests = make(chan struct{}, 1) // only a host has this limit
		w.send(requestOf("wait", "[]"))
		w.send(batchOf(callOf("2", "wait", "[]"), notificationOf("tick", "[]")))
		assert.ElementsMatch(t, []string{
			resultOf("null"),
			batchOf(errorOf("2", -32600, "Invalid Request: more than 1 call in flight (WithMaxInFlight raises the limit)")),
		}, []string{w.next(), w.next()})
	})
}
