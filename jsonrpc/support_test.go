package jsonrpc

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch"
)

var (
	discard    = slog.New(slog.DiscardHandler)
	everything = dispatch.Pattern("**")
)

// funcs are handlers by id.
type funcs map[any]any

func newDispatcher(t testing.TB, handlers funcs) *dispatch.Dispatcher {
	d := dispatch.New(dispatch.WithLogger(discard))
	for id, fn := range handlers {
		on(t, d, id, fn)
	}
	return d
}

func on(t testing.TB, d *dispatch.Dispatcher, id, fn any) {
	t.Helper()
	_, err := d.On(id, fn)
	require.NoError(t, err)
}

// openHandler serves every id of d.
func openHandler(d *dispatch.Dispatcher, opts ...Option) http.Handler {
	return NewHandler(d, append([]Option{AllowSend(everything), WithLogger(discard)}, opts...)...)
}

func newPost(body string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	return r
}

func record(h http.Handler, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

// post returns the body of the answer to body.
func post(h http.Handler, body string) string {
	return strings.TrimSpace(record(h, newPost(body)).Body.String())
}

func requestOf(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":%s}`, method, params)
}

func notificationOf(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","method":%q,"params":%s}`, method, params)
}

func resultOf(result string) string { return `{"jsonrpc":"2.0","result":` + result + `,"id":1}` }

func errorOf(id string, code int, message string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","error":{"code":%d,"message":%q},"id":%s}`, code, message, id)
}

func frameOf(body string) string { return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body) }

func nested(levels int) string { return strings.Repeat("[", levels) + strings.Repeat("]", levels) }

// A transcript collects what several goroutines write.
type transcript struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.buf.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.buf.String()
}

func (t *transcript) logger() *slog.Logger { return slog.New(slog.NewTextHandler(t, nil)) }
