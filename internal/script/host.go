package script

import (
	"context"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/convert"
)

// A Host is the Go side of one script. Apart from Close and Shutdown, its
// methods are for the engine, and only while that is running.
type Host struct {
	*Config
	d        *dispatch.Dispatcher
	scope    *dispatch.Scope
	name     string
	language convert.Language
	gate     *gate
	timers   timers
	sendable map[string]any // ids that AllowSend has passed, boxed once
	latestID any            // of those, the one that a loop will ask for again
	printing chan struct{}  // holds a token during a write to output
}

// A script may make up any number of ids that match a Pattern.
const maxSendable = 1024

func newHost(d *dispatch.Dispatcher, scope *dispatch.Scope, name string, language convert.Language, c *Config) *Host {
	h := &Host{
		Config: c, d: d, scope: scope, name: name, language: language, gate: newGate(c.Send.Allows),
		sendable: make(map[string]any), printing: make(chan struct{}, 1),
	}
	h.timers.life, h.timers.kill = context.WithCancel(context.Background())
	// A folder can call Shutdown only after the successor has ended this scope.
	h.timers.granted = c.managed
	return h
}

// Name returns the name of the script's own file.
func (h *Host) Name() string { return h.name }

// Context returns the context of the running call. The engine must stop when
// it ends.
func (h *Host) Context() context.Context { return h.gate.current.ctx }
