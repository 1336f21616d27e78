package natsbridge_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/natsbridge"
)

func TestMountAnswersAsALocalHandlerWould(t *testing.T) {
	never := []dispatch.HandlerOption{dispatch.When(func() bool { return false })}
	for name, c := range map[string]struct {
		fn     any // nil if no node serves the id
		opts   []dispatch.HandlerOption
		answer any // nil if there is none
		err    string
	}{
		"no node":           {},
		"declined":          {fn: strings.ToUpper, opts: never},
		"no result":         {fn: func(string) {}},
		"nil":               {fn: func(string) any { return nil }},
		"a nil pointer":     {fn: func(string) *string { return nil }},
		"an answer":         {fn: strings.ToUpper, answer: "A"},
		"an empty answer":   {fn: func(string) string { return "" }, answer: ""},
		"two results":       {fn: func(string) (string, int) { return "b", 2 }, answer: "b"},
		"a failure":         {fn: func(string) (string, error) { return "b", errors.New("sold out") }, err: "sold out"},
		"a nested refusal":  {fn: func(string) error { return dispatch.ErrNoHandler }, err: "no handler"},
		"other parameters":  {fn: func(bool) string { return "b" }, err: "cannot use string as bool"},
		"another result":    {fn: func(string) bool { return true }, err: "cannot use bool as string"},
		"a refused integer": {fn: func(string, int8) string { return "b" }, err: "300 overflows int8"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			local, caller := w.node(), w.node().mount("f")
			if c.fn != nil {
				local.on("f", c.fn, c.opts...).serve()
			}
			for _, n := range []*node{local, caller} {
				wantFirst, answers := c.answer.(string)
				wantPiped := "a"
				if answers {
					wantPiped = wantFirst
				}
				first, ok, firstErr := dispatch.First[string](t.Context(), n.Dispatcher, "f", "a", 300)
				piped, pipeErr := dispatch.Pipe(t.Context(), n.Dispatcher, "f", "a", 300)
				assert.Equal(t, []any{wantFirst, answers, wantPiped}, []any{first, ok, piped})
				for _, err := range []error{firstErr, pipeErr} {
					if c.err == "" {
						assert.NoError(t, err)
					} else {
						assert.ErrorContains(t, err, c.err)
					}
				}
			}
		})
	}
}

func TestPipeThroughAMountChangesOnlyWhatTheHandlerChanged(t *testing.T) {
	type page struct {
		Title  string
		At     time.Time
		Tags   []string
		Extra  map[string]any
		Secret string `json:"-"`
		hits   int
	}
	w := newWorld(t)
	w.node().on("render", func(p page, suffix string) page { p.Title += suffix; return p }).serve()
	caller := w.node().mount("render")
	p := page{"a", time.Date(2031, 3, 1, 0, 30, 0, 7, time.FixedZone("JST", 9*3600)), nil, map[string]any{"n": 1}, "s", 2}
	want := p
	want.Title = "a!"

	got, err := dispatch.Pipe(t.Context(), caller.Dispatcher, "render", p, "!")
	require.NoError(t, err)
	assert.Equal(t, want, got)
	pointer, err := dispatch.Pipe(t.Context(), caller.Dispatcher, "render", &p, "!")
	require.NoError(t, err)
	assert.Same(t, &p, pointer)
	assert.Equal(t, want, p)
}

func TestNodeRunsAllItsHandlersInTheirOrder(t *testing.T) {
	w := newWorld(t)
	w.node().on("f", func(string) {}).on("f", strings.ToUpper).
		on("f", func(s string) (string, error) { return s + "b", dispatch.ErrStop }).on("f", strings.ToLower).serve()
	caller := w.node().mount("f").on("f", func(s string) string { return s + "!" })
	piped, err := dispatch.Pipe(t.Context(), caller.Dispatcher, "f", "a")
	require.NoError(t, err)
	first, _, err := dispatch.First[string](t.Context(), caller.Dispatcher, "f", "a")
	require.NoError(t, err)
	assert.Equal(t, []string{"Ab!", "A"}, []string{piped, first})
}

func TestPlainClientChoosesTheKindOfItsCall(t *testing.T) {
	n := newWorld(t).node().on("f", func(string) {}).on("silent", func() {})
	n.serve()
	for _, c := range []struct{ kind, id, body, reply, code string }{
		{"pipe", "f", `["a",1]`, `["a"]`, ""},
		{"first", "silent", "", "[null]", ""},
		{"pipe", "silent", "", "", "400"},
		{"emit", "f", `["a"]`, "", "400"},
	} {
		reply := n.request("dispatch.call."+c.id, c.body, nats.Header{"Dispatch-Kind": {c.kind}})
		assert.Equal(t, []string{c.reply, c.code}, []string{string(reply.Data), reply.Header.Get("Nats-Service-Error-Code")}, c)
	}
}

// Such a node knows no Dispatch-Kind, and answers as for a Call.
func TestNodeOfAnEarlierReleaseAnswersAPipe(t *testing.T) {
	n := newWorld(t).node().mount("f")
	replies := make(chan *nats.Msg, 1)
	_, err := n.nc.Subscribe("dispatch.call.f", func(m *nats.Msg) { m.RespondMsg(<-replies) })
	require.NoError(t, err)
	declined := nats.Header{"Nats-Service-Error-Code": {"404"}, "Dispatch-Error-Kinds": {"no-handler"}}
	for reply, want := range map[*nats.Msg]string{{Data: []byte(`["b",2]`)}: "b", {Data: []byte(`[]`)}: "a", {Header: declined}: "a"} {
		replies <- reply
		got, err := dispatch.Pipe(t.Context(), n.Dispatcher, "f", "a")
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestNilSliceFromANodeIsAnAnswer(t *testing.T) {
	w := newWorld(t)
	w.node().on("filter", func([]int) []int { return nil }).serve()
	got, err := dispatch.Pipe(t.Context(), w.node().mount("filter").Dispatcher, "filter", []int{1})
	require.NoError(t, err)
	assert.Empty(t, got)
}

func TestNodesThatServeAndMountPipeAValueOnce(t *testing.T) {
	w := newWorld(t)
	exclaim := func(s string) string { return s + "!" }
	pipe := func(n *node) string {
		s, err := dispatch.Pipe(t.Context(), n.Dispatcher, "f", "a")
		require.NoError(t, err)
		return s
	}
	w.node().on("f", exclaim).serve()
	twin := w.node().on("f", exclaim).mount("f")
	s := twin.serve()
	assert.Equal(t, "a!", pipe(twin))

	// A handler that is not served is the dispatcher's own affair.
	require.NoError(t, s.Close())
	twin.serve(natsbridge.AllowSend("other"))
	twin.serve(everything, natsbridge.WithPrefix("other"))
	assert.Equal(t, "a!!", pipe(twin))

	relay := w.node().mount("f")
	relay.serve()
	assert.Equal(t, "a!", pipe(relay))
}

func TestSubscriptionHearsEmitsAndDrawsNoCalls(t *testing.T) {
	w := newWorld(t)
	listener := w.node()
	heard, err := dispatch.Subscribe[int](t.Context(), listener.Dispatcher, "add", 1)
	require.NoError(t, err)
	listener.serve()
	w.node().on("add", add, dispatch.Named("Subscribe")).serve()

	caller := w.node().mount("add")
	for range 40 {
		require.NoError(t, caller.callErr("add", 1, 2))
	}
	require.NoError(t, caller.Emit("add", 1, 2))
	assert.Equal(t, 1, receive(t, heard))
}

func TestObjectNeverLeavesTheProcess(t *testing.T) {
	object := dispatch.Expose[fmt.Stringer](time.Second)
	w := newWorld(t, jetStream)
	w.node().on("take", func(any) {}).on("give", func() dispatch.Object { return object }).serve()
	caller := w.node().mount("take").mount("give")
	_, piped := dispatch.Pipe[any](t.Context(), caller.Dispatcher, "take", object)
	for _, err := range []error{
		caller.callErr("take", object), caller.Emit("take", object), piped, caller.queue().Enqueue(t.Context(), "take", object),
	} {
		assert.ErrorIs(t, err, dispatch.ErrType)
	}
	_, _, first := dispatch.First[any](t.Context(), caller.Dispatcher, "give")
	for _, err := range []error{caller.callErr("give"), first} {
		assert.Contains(t, remoteError(t, err).Message, "no JSON form")
	}
}

func TestCallerIsSuggestedOnlyIDsThatItMayUse(t *testing.T) {
	w := newWorld(t)
	n := &node{dispatch.New(dispatch.WithDeclaredOnly()), t, w.connect()}
	for _, id := range []string{"mail.send", "admin.wipe"} {
		require.NoError(t, dispatch.Define[func()](n.Dispatcher, id, dispatch.About{}))
	}
	n.serve(natsbridge.AllowSend(dispatch.Pattern("mail.*"), "admin.wip"))
	assert.Contains(t, n.request("dispatch.emit.mail.sned", "", nil).Header.Get("Nats-Service-Error"), "mail.send")
	refusal := n.request("dispatch.emit.admin.wip", "", nil).Header
	assert.Equal(t, "bad-id", refusal.Get("Dispatch-Error-Kinds"))
	assert.NotContains(t, refusal.Get("Nats-Service-Error"), "admin.wipe")
}

func TestQueueRetriesWhatAWrapperFailsAndNotWhatItSkips(t *testing.T) {
	worker := newWorld(t, jetStream).node().on("failed", func() {}).on("skipped", func() {})
	worker.Wrap(func(_ context.Context, id dispatch.AnyID, _ dispatch.HandlerInfo, _ func(context.Context) error) error {
		if id.String() == "failed" {
			return errors.New("over budget")
		}
		return nil
	})
	q := worker.queue(twoQuickRetries)
	worker.enqueue(q, 1, "failed")
	worker.enqueue(q, 1, "skipped")
	worker.run(q)
	letter := worker.onlyDeadLetter()
	assert.Equal(t, []string{"over budget", "3"}, []string{letter.Header.Get("Nats-Service-Error"), letter.Header.Get("Dispatch-Tries")})
}

func TestQueueKeepsWhatAnEndingSubscriptionDrops(t *testing.T) {
	typed := func(ctx context.Context, d *dispatch.Dispatcher) error {
		_, err := dispatch.Subscribe[int](ctx, d, "job", 0)
		return err
	}
	observer := func(ctx context.Context, d *dispatch.Dispatcher) error {
		_, err := dispatch.Subscribe[dispatch.Message](ctx, d, dispatch.Pattern("**"), 0)
		return err
	}
	for name, subscribe := range map[string]func(context.Context, *dispatch.Dispatcher) error{"typed": typed, "observer": observer} {
		for _, handled := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", handled), func(t *testing.T) {
				worker := newWorld(t, jetStream).node()
				life, end := context.WithCancel(t.Context())
				defer end()
				require.NoError(t, subscribe(life, worker.Dispatcher))
				if handled {
					worker.on("job", func(int) {})
				}
				worker.Wrap(func(ctx context.Context, _ dispatch.AnyID, _ dispatch.HandlerInfo, next func(context.Context) error) error {
					go end() // before the send, or while it waits
					return next(ctx)
				})
				q := worker.queue(noRetries)
				worker.enqueue(q, 1, "job")
				worker.run(q)
				if handled {
					assert.Empty(t, worker.deadLetters())
				} else {
					assert.Contains(t, worker.onlyDeadLetter().Header.Get("Nats-Service-Error"), "a subscription ended")
				}
			})
		}
	}
}
