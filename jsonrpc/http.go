package jsonrpc

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
)

// NewHandler returns a handler that serves JSON-RPC 2.0 over HTTP POST, to the
// ids of d that [AllowSend] names. Handlers get the HTTP request's context, and
// the calls of a batch run one after another, in order.
//
// The body must be application/json, which a web page cannot send to another
// origin unasked. There is no authentication: wrap the handler in middleware.
//
// If an option is unusable, that is logged, and every request fails with it.
func NewHandler(d *dispatch.Dispatcher, opts ...Option) http.Handler {
	s := &server{config: newConfig(opts), d: d}
	if err := s.check(); err != nil {
		s.log().Error("jsonrpc: the HTTP handler cannot serve", "error", err)
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			refuse(w, http.StatusInternalServerError, errInternal.because("%v", err))
		})
	}
	return http.HandlerFunc(s.serveHTTP)
}

func (s *server) serveHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		refuse(w, http.StatusMethodNotAllowed, errInvalidRequest.because("the HTTP method must be POST"))
		return
	case !isJSON(r.Header.Get("Content-Type")):
		refuse(w, http.StatusUnsupportedMediaType, errInvalidRequest.because("the Content-Type must be application/json, in UTF-8"))
		return
	case !isOneOf(r.Header.Get("Content-Encoding"), "", "identity"):
		refuse(w, http.StatusUnsupportedMediaType, errInvalidRequest.because("the body must not be compressed"))
		return
	}

	body, err := readBody(w, r, int64(s.maxBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		refuse(w, http.StatusRequestEntityTooLarge, errInvalidRequest.because("%v", s.tooLarge()))
	} else if err != nil {
		refuse(w, http.StatusBadRequest, errParse.because("the body was cut short"))
	} else if value, err := checkJSON(body); err != nil {
		refuse(w, http.StatusOK, unreadable(err))
	} else if response := s.answer(r.Context(), value); response != nil {
		respond(w, http.StatusOK, response)
	} else {
		w.WriteHeader(http.StatusNoContent)
	}
}

func isJSON(contentType string) bool {
	if contentType == "application/json" {
		return true
	}
	mediaType, params, err := mime.ParseMediaType(contentType)
	return err == nil && mediaType == "application/json" && isOneOf(params["charset"], "", "utf-8", "utf8", "us-ascii")
}

func isOneOf(s string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(s, word) })
}

// readBody does not wait for a body that is announced as too large.
func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		w.Header().Set("Connection", "close") // or net/http would first read on, to use the connection again
		return nil, &http.MaxBytesError{Limit: limit}
	}
	return io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
}

func refuse(w http.ResponseWriter, status int, why *Error) {
	respond(w, status, appendResponse(nil, nil, nil, why))
}

func respond(w http.ResponseWriter, status int, response []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	w.Write(append(response, '\n')) // an error means that nobody is left to tell
}
