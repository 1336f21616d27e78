package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"

	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/plainjson"
)

// idKey returns what is equal for all spellings of an id, such as 1 and 1.0. It
// is an int64 for a whole number.
func idKey(id json.RawMessage) any {
	if s, ok := text(id); ok {
		return s
	}
	if d, loss := number.ParseDecimal(string(id)); loss == number.None {
		if bits, loss := d.To(reflect.Int64); loss == number.None {
			return int64(bits)
		}
	}
	return json.Number(id)
}

// A message is the members of a request or a response as they were written, so
// that an id goes back unchanged and bad params fail only their own call. An
// absent member is nil.
type message struct {
	version, id, method, params, result, error json.RawMessage

	dispatch json.RawMessage // of protocol 2
	repeated string          // a member that is there twice
}

// parseMessage returns the zero message for a value that is not an object.
func parseMessage(value json.RawMessage) (m message) {
	if value[0] != '{' {
		return m
	}
	for key, part := range members(value) {
		name, _ := text(key)
		if member := m.member(name); member != nil {
			if *member != nil {
				m.repeated = name
			}
			*member = part
		} else if name == "dispatch" {
			m.dispatch = part
		}
	}
	return m
}

func (m *message) member(name string) *json.RawMessage {
	switch name {
	case "jsonrpc":
		return &m.version
	case "id":
		return &m.id
	case "method":
		return &m.method
	case "params":
		return &m.params
	case "result":
		return &m.result
	case "error":
		return &m.error
	}
	return nil
}

// check reports a fault that requests and responses can both have.
func (m *message) check() error {
	if m.repeated != "" {
		return fmt.Errorf("it has the member %q twice", m.repeated)
	}
	if version, _ := text(m.version); version != "2.0" {
		return errors.New(`it needs the member "jsonrpc": "2.0"`)
	}
	return nil
}

// A request is a message that asks for something, or that fails to.
type request struct {
	id       json.RawMessage // nil for a notification
	method   string
	params   json.RawMessage // an array, an object or nil
	dispatch json.RawMessage // the kind of dispatch, in protocol 2
	heavy    bool            // its message isHeavy
	invalid  *Error
}

func (r request) isNotification() bool { return r.id == nil && r.invalid == nil }

func (m *message) request(heavy bool) request {
	r := request{id: m.id, dispatch: m.dispatch, heavy: heavy}
	if !isAbsentOrNull(m.params) {
		r.params = m.params
	}
	badID := m.id != nil && bytes.ContainsAny(m.id[:1], "[{tf")
	if badID {
		r.id = nil
	}
	var named bool
	r.method, named = text(m.method)
	switch err := m.check(); {
	case !named:
		r.invalid = errInvalidRequest
	case err != nil:
		r.invalid = errInvalidRequest.because("%v", err)
	case badID:
		r.invalid = errInvalidRequest.because("the id must be a string, a number or null")
	case r.params != nil && r.params[0] != '[' && r.params[0] != '{':
		r.invalid = errInvalidRequest.because("params must be an array or an object")
	}
	return r
}

// tuple returns the arguments that the params stand for.
func (r request) tuple() ([]any, error) {
	if r.params == nil {
		return nil, nil
	}
	params, err := readValue(r.params)
	if byPosition, ok := params.([]any); ok || err != nil {
		return byPosition, err
	}
	return []any{params}, nil
}

// readValue builds a part of a message, with an ErrLimit for what is too deep.
func readValue(value json.RawMessage) (any, error) {
	v, err := plainjson.ReadWellFormed(value)
	if errors.Is(err, plainjson.ErrTooDeep) {
		return nil, limitError(err.Error())
	}
	return v, err
}

// outcome returns the result of a response, or else its *Error, or else what
// is wrong with it.
func (m *message) outcome() (any, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if isAbsentOrNull(m.error) {
		if m.result == nil {
			return nil, errors.New("it has neither a result nor an error")
		}
		return readValue(m.result)
	}
	failure := new(Error)
	if json.Unmarshal(m.error, failure) != nil {
		return nil, errors.New("its error is not an object with an integer code and a message")
	}
	markReceived(failure)
	return nil, failure
}

// appendRequest appends a request or, if it has no id, a notification.
func appendRequest(buf []byte, r request) []byte {
	buf = append(buf, `{"jsonrpc":"2.0",`...)
	if r.id != nil {
		buf = fmt.Appendf(buf, `"id":%s,`, r.id)
	}
	if r.dispatch != nil {
		buf = fmt.Appendf(buf, `"dispatch":%s,`, r.dispatch)
	}
	return fmt.Appendf(buf, `"method":%s,"params":%s}`, mustMarshal(r.method), r.params)
}

// appendResponse appends a response with failure or, if that is nil, with result.
func appendResponse(buf []byte, id, result json.RawMessage, failure *Error) []byte {
	if failure != nil {
		buf = append(append(buf, `{"jsonrpc":"2.0","error":`...), mustMarshal(failure)...)
	} else {
		buf = append(append(buf, `{"jsonrpc":"2.0","result":`...), result...)
	}
	if id == nil {
		return append(buf, `,"id":null}`...)
	}
	return append(append(append(buf, `,"id":`...), id...), '}')
}

// mustMarshal is for this package's own values, which always have JSON.
func mustMarshal(v any) json.RawMessage {
	data, err := json.Marshal(v)
	if err != nil {
		panic("jsonrpc: " + err.Error())
	}
	return data
}
