package conformance

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

// A hookCase loads its program as the plugin "plugin", between its host's
// earlier handlers and its check.
type hookCase struct {
	name    string
	options []dispatch.Option
	earlier func(*host)
	program
	only    []language // nil for all; some mistakes do not compile in Go
	refused string     // what the load's error says, if it must fail
	check   func(*testing.T, *host)
}

func runCases(t *testing.T, cases []hookCase) {
	for _, c := range cases {
		if c.only == nil {
			c.only = all
		}
		t.Run(c.name, func(t *testing.T) { eachOf(t, c.only, c.run, c.options...) })
	}
}

func (c hookCase) run(t *testing.T, h *host, l language) {
	if c.earlier != nil {
		c.earlier(h)
	}
	h.save(l, "plugin", c.program)
	h.open()
	if c.refused != "" {
		require.ErrorContains(t, h.folder.Reload(t.Context()), c.refused)
	} else {
		h.reload()
	}
	c.check(t, h)
}

// handles is the Go plugin that has one handler.
func handles(id string, fn any) func(*host, *dispatch.Scope) error {
	return func(_ *host, s *dispatch.Scope) error {
		_, err := s.On(id, fn)
		return err
	}
}

func appending(suffix string) func(string) string {
	return func(s string) string { return s + suffix }
}

func pipe[T any](h *host, id string, v T, args ...any) T {
	h.t.Helper()
	v, err := dispatch.Pipe(h.t.Context(), h.d, id, v, args...)
	require.NoError(h.t, err)
	return v
}
