package jsbridge_test

import (
	"errors"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsbridge"
)

// pass returns what a Go handler of a T gets for the expression. That may call
// "fail".
func pass[T any](t *testing.T, expr string) (got T, err error) {
	t.Helper()
	d := dispatch.New()
	_, err = d.On("take", func(v T) { got = v })
	require.NoError(t, err)
	_, err = d.On("fail", func() error { return os.ErrNotExist })
	require.NoError(t, err)
	err = load(t, d, `host.call("take", `+expr+`)`)
	return got, err
}

func TestToJSONSpeaksForContentThatIsEmptyOrCannotCross(t *testing.T) {
	for expr, want := range map[string]any{
		`new class { #cents = 5; toJSON() { return {cents: this.#cents} } }`: map[string]any{"cents": int64(5)},
		`({toJSON: () => "own"})`:                                                             "own",
		`({a: Symbol(), toJSON: () => 1})`:                                                    int64(1),
		`new class extends Error { toJSON() { return "e" } }`:                                 "e",
		`new class { x = 1; toJSON() { return "unasked" } }`:                                  map[string]any{"x": int64(1)},
		`new class { x = 1; toJSON() { throw "unasked" } }`:                                   map[string]any{"x": int64(1)},
		`new class { toJSON() { return this } }`:                                              map[string]any{},
		`new Proxy({a: 1}, {get(o, key) { if (key === "toJSON") throw key; return o[key] }})`: map[string]any{"a": int64(1)},
		`(() => {
			class Node { constructor(parent) { this.parent = parent; this.kids = []; parent?.kids.push(this) } toJSON() { return this.kids } }
			const root = new Node(); new Node(new Node(root)); new Node(root)
			return root
		})()`: []any{[]any{[]any{}}, []any{}},
	} {
		got, err := pass[any](t, expr)
		assert.NoError(t, err, expr)
		assert.Equal(t, want, got, expr)
	}

	_, err := pass[any](t, `(function endless() { return {toJSON: endless} })()`)
	assert.ErrorIs(t, err, dispatch.ErrLimit)
	_, err = pass[any](t, `(o => o.toJSON = () => [o])({})()`)
	assert.ErrorIs(t, err, dispatch.ErrLimit)
}

func TestToJSONSpeaksForContentThatATypeRefuses(t *testing.T) {
	const money = `new class { digits = [1, 5]; toJSON() { return "1.5s" } }`
	got, err := pass[struct{ Waits []time.Duration }](t, `{waits: [`+money+`]}`)
	require.NoError(t, err)
	assert.Equal(t, []time.Duration{1500 * time.Millisecond}, got.Waits)

	content, err := pass[struct{ Digits []int }](t, money)
	require.NoError(t, err)
	assert.Equal(t, []int{1, 5}, content.Digits)
}

func TestToJSONIsCalledOnceForEachObject(t *testing.T) {
	got, err := apply(t, `() => {
		let calls = 0, list = null
		class Link { constructor(next) { this.next = next } toJSON() { calls++; return {next: this.next} } }
		for (let i = 0; i < 40; i++) list = new Link(list)
		host.emit("nobody", list)
		return calls
	}`)
	require.NoError(t, err)
	assert.EqualValues(t, 40, got)
}

func TestSubclassWithItsOwnTagKeepsItsContent(t *testing.T) {
	for class, want := range map[string]any{"Map": map[string]any{"a": "b"}, "Set": []any{[]any{"a", "b"}}} {
		got, err := pass[any](t, `new class extends `+class+` { get [Symbol.toStringTag]() { return "Mine" } }([["a", "b"]])`)
		assert.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestDateThatWasChangedIsInUTC(t *testing.T) {
	sent := time.Date(2031, 3, 1, 0, 30, 0, 123456789, time.FixedZone("", 9*3600))
	got, err := apply(t, `d => (d.setUTCSeconds(1), d)`, sent)
	require.NoError(t, err)
	assert.Equal(t, time.Date(2031, 2, 28, 15, 30, 1, 123e6, time.UTC), got)
}

const es5Error = `(() => {
	function Oops(message) { this.message = message }
	Oops.prototype = Object.create(Error.prototype); Oops.prototype.name = "Oops"
	return new Oops("boom")
})()`

func TestErrorMadeTheES5WayHasItsMessage(t *testing.T) {
	_, err := apply(t, `() => { throw `+es5Error+` }`)
	assert.ErrorContains(t, err, ": Oops: boom")
}

func TestCausesAreFollowed(t *testing.T) {
	_, err := apply(t, `() => Promise.any([Promise.reject("first"), (async () => host.call("fail"))()])`)
	assert.ErrorIs(t, err, os.ErrNotExist)
	_, err = apply(t, `() => { const e = new Error("loop"); e.cause = e; throw e }`)
	assert.ErrorContains(t, err, "Error: loop")
	_, err = apply(t, `() => { throw (function endless() { return Object.defineProperty(new Error("deep"), "cause", {get: endless}) })() }`)
	assert.ErrorContains(t, err, "Error: deep")
}

func TestErrorFillsAParameterOfTypeError(t *testing.T) {
	for _, expr := range []string{`new TypeError("boom")`, es5Error} {
		got, err := pass[error](t, expr)
		require.NoError(t, err)
		assert.EqualError(t, got, "boom")
	}
	got, err := pass[struct{ Err error }](t, `{err: (() => { try { host.call("fail") } catch (e) { return e } })()}`)
	require.NoError(t, err)
	assert.ErrorIs(t, got.Err, os.ErrNotExist)

	_, err = pass[any](t, `new Error("boom")`)
	assert.ErrorIs(t, err, dispatch.ErrType)
}

func TestErrorReachesItsHandlerBesideAnObserver(t *testing.T) {
	d := dispatch.New()
	var got []string
	for _, id := range []any{"failed", dispatch.ByType} {
		_, err := d.On(id, func(err error) { got = append(got, err.Error()) })
		require.NoError(t, err)
		_, err = d.On(id, func(any) {})
		require.NoError(t, err)
	}
	_, err := jsbridge.Load(t.Context(), d, "test.js",
		[]byte(`host.post(new Error("a")); host.call("failed", new Error("b")); host.emit("failed", new Error("c"))`),
		jsbridge.AllowSend("failed", dispatch.ByType))
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b", "c"}, got)
}

func TestErrorThatIsReturnedReachesGo(t *testing.T) {
	d := dispatch.New()
	require.NoError(t, load(t, d, `host.on("give", () => () => new Error("boom")); host.on("job", job => { job.Err = new Error("boom") })`))
	callback, err := dispatch.CallAs[func() error](t.Context(), d, "give")
	require.NoError(t, err)
	assert.EqualError(t, callback(), "boom")

	for _, before := range []error{nil, os.ErrClosed} {
		job, err := dispatch.Pipe(t.Context(), d, "job", struct{ Err error }{before})
		require.NoError(t, err)
		assert.EqualError(t, job.Err, "boom")
	}
}

type statusError struct{ Code int }

func (*statusError) Error() string { return "status" }

type namedError string

func (namedError) Error() string  { return "named" }
func (e namedError) Code() string { return string(e) }

type brokenError struct{ *namedError }

func (brokenError) Error() string { return "broken" }

func TestCodeOfAGoErrorCanBeRead(t *testing.T) {
	for _, c := range []struct {
		err  error
		want any
	}{
		{&statusError{404}, int64(404)},
		{fmt.Errorf("wrapped: %w", errors.Join(os.ErrClosed, &statusError{7})), int64(7)},
		{namedError("ENOENT"), "ENOENT"},
		{brokenError{}, "none"},
		{os.ErrClosed, "none"},
	} {
		got, err := apply(t, `fail => { try { fail() } catch (e) { return "code" in e ? e.code : "none" } }`, func() error { return c.err })
		assert.NoError(t, err)
		assert.Equal(t, c.want, got)
	}
}
