package jsonrpc

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/bridge"
)

func TestEmitWaitsOnlyForAPluginOfProtocol2(t *testing.T) {
	t.Parallel()
	var log transcript
	durable := bridge.WithDurable(t.Context())
	warnings := func() int { return strings.Count(log.String(), "a durable queue does not wait") }
	d := dispatch.New(dispatch.WithLogger(log.logger()))

	start(t, d, child("worker"))
	assert.NoError(t, d.Emit("work.fail", "unheard"))
	assert.Zero(t, warnings())
	for range 3 {
		assert.NoError(t, d.EmitContext(durable, "work.fail", "unheard"))
	}
	assert.Equal(t, 1, warnings())

	start(t, d, child("worker2"))
	assert.ErrorContains(t, d.EmitContext(durable, "work.fail", "disk full"), "disk full")
	assert.NoError(t, d.EmitContext(durable, "work.echo", 1, "surplus"), "the plugin emits, and does not call")
	assert.Equal(t, 1, warnings())
	assert.NoError(t, d.EmitContext(durable, "work.heard.other"))
	assert.Equal(t, 2, warnings(), "a Pattern gets notifications")
}

func TestEmitFailsIfAPluginOfProtocol2HasStoppedReading(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	start(t, d, child("deaf", `"result":{"ids":["save"],"protocol":2}`))
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	assert.ErrorIs(t, d.EmitContext(ctx, "save"), context.DeadlineExceeded)
}

func TestOptionsWithoutProtocol2AreIgnoredWithAWarning(t *testing.T) {
	t.Parallel()
	for _, more := range []string{`"options":{"save":{"priority":5}}`, `"protocol":"mine","options":7`, `"protocol":3`} {
		var log transcript
		d := dispatch.New()
		start(t, d, child("idle", `"result":{"ids":["save"],`+more+`}`), WithLogger(log.logger()))
		assert.NoError(t, d.Emit("save"))
		assert.Zero(t, d.Handlers()[0].Priority)
		assert.Contains(t, log.String(), "are ignored")
	}
}

func TestBadHandlerOptionsFailTheStart(t *testing.T) {
	t.Parallel()
	for options, want := range map[string]string{
		`[]`:                         "its options must be an object",
		`{"sav":{}}`:                 `options for "sav", which is not among its ids`,
		`{"save":5}`:                 "must be an object",
		`{"save":{"priorty":5}}`:     `unknown option "priorty"`,
		`{"save":{"priority":1.5}}`:  `"priority" must be`,
		`{"save":{"once":1}}`:        `"once" must be`,
		`{"save":{"after":[1]}}`:     `"after" must be`,
		`{"user.new":{"once":true}}`: `"once" cannot work, because "user.*" hears`,
	} {
		_, err := Start(t.Context(), dispatch.New(), "p",
			child("deaf", `"result":{"ids":["save","user.new","user.*"],"protocol":2,"options":`+options+`}`), AllowListen(everything))
		assert.ErrorContains(t, err, want)
	}
}

func TestOverlap(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"a.b", "a.*"}: true, {"*.b", "a.*"}: true, {"a.**", "*.b.c"}: true,
		{"a", "a.**"}: false, {"a.*", "b.*"}: false, {"a.*", "a.b.c"}: false,
	} {
		assert.Equal(t, want, overlap(pair[0], pair[1]), pair)
		assert.Equal(t, want, overlap(pair[1], pair[0]), pair)
	}
}

func TestShutdownLetsRunningCallsFinish(t *testing.T) {
	t.Parallel()
	entered, release := make(chan struct{}), make(chan struct{})
	d := newDispatcher(t, funcs{"slow": func() {
		close(entered)
		<-release
	}})
	p := start(t, d, child("worker"))
	pending := callAsync(t.Context(), d, "work.call", "slow")
	<-entered

	ctx, cancel := context.WithTimeout(t.Context(), patience*3/2) // past the wait of a plugin that was replaced
	defer cancel()
	assert.ErrorIs(t, p.Shutdown(ctx), context.DeadlineExceeded)
	assert.False(t, d.Has("work.call"))
	close(release)
	assert.NoError(t, p.Shutdown(t.Context()))
	assert.NoError(t, <-pending)
	assert.True(t, isClosed(p.gone))
}

func TestShutdownAnswersThePluginsOwnCalls(t *testing.T) {
	t.Parallel()
	entered, release := make(chan struct{}), make(chan struct{})
	d := newDispatcher(t, funcs{"slow": func() string {
		close(entered)
		<-release
		return "saved"
	}})
	var stderr transcript
	cmd := child("worker")
	cmd.Stderr = &stderr
	p := start(t, d, cmd)
	require.NoError(t, d.Emit("work.report", "slow"))
	<-entered

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	assert.ErrorIs(t, p.Shutdown(ctx), context.DeadlineExceeded)
	close(release)
	assert.NoError(t, p.Shutdown(t.Context()))
	assert.Equal(t, "saved <nil>\n", stderr.String())
}

func TestShutdownLetsThePluginsNotificationsFinish(t *testing.T) {
	t.Parallel()
	release, heard := make(chan struct{}), make(chan error, 2)
	d := newDispatcher(t, funcs{"slow": func(ctx context.Context) {
		<-release
		heard <- ctx.Err()
	}})
	p := start(t, d, child("worker"))
	call(t, d, "work.count", "slow", 2)

	ctx, cancel := context.WithTimeout(t.Context(), patience*3/2) // past the time that Close leaves a handler
	defer cancel()
	assert.ErrorIs(t, p.Shutdown(ctx), context.DeadlineExceeded)
	close(release)
	assert.NoError(t, p.Shutdown(t.Context()))
	assert.NoError(t, errors.Join(<-heard, <-heard))
}

func TestShutdownReportsOnlyWhatGoesWrongInIt(t *testing.T) {
	t.Parallel()
	d := dispatch.New()
	crashed := start(t, d, child("worker"))
	<-callAsync(t.Context(), d, "work.exit", "", 3)
	assert.NoError(t, crashed.Shutdown(t.Context()))

	stubborn := start(t, d, child("deaf", `"result":{"ids":[]}`))
	assert.ErrorContains(t, stubborn.Shutdown(t.Context()), "was killed")
}
