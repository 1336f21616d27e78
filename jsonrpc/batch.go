package jsonrpc

import (
	"encoding/json"

	"github.com/dispatch/dispatch/internal/show"
)

// readBatch returns the requests in an array, or why none of them may run.
func (s *server) readBatch(array json.RawMessage) (batch []request, refusal *Error) {
	heavy := isHeavy(array)
	for element := range parts(array) {
		if len(batch) == s.maxBatch {
			return nil, errInvalidRequest.because("the batch has more than %s (WithMaxBatch raises the limit)", show.Count(s.maxBatch, "call"))
		}
		m := parseMessage(element)
		batch = append(batch, m.request(heavy))
	}
	if batch == nil {
		return nil, errInvalidRequest
	}
	return batch, nil
}

// answerBatch serves the requests in order, and returns the array of their
// responses, or nil if there are none. serve returns nil for a notification.
//
// The array stays within the size of a message. Where it would not, the latest
// responses give way to errors, so that every call still hears of its fate.
func (s *server) answerBatch(batch []request, serve func(i int) []byte) []byte {
	type response struct {
		to   *request
		text []byte
	}
	var (
		responses    []response
		whole        []int // the indexes of those that have yet to give way
		size         = len("[")
		tooLarge     = errInternal.because("the batch's answer is over %d bytes (WithMaxBytes)", s.maxBytes)
		discoverFits = true // once it has not, the document is not built again
	)
	for i := range batch {
		if batch[i].method == methodDiscover && !discoverFits && !batch[i].isNotification() {
			batch[i].invalid = tooLarge
		}
		text := serve(i)
		if text == nil {
			continue
		}
		whole = append(whole, len(responses))
		responses = append(responses, response{&batch[i], text})
		for size += len(text) + len(","); size > s.maxBytes && len(whole) > 0; whole = whole[:len(whole)-1] {
			last := &responses[whole[len(whole)-1]]
			if short := appendResponse(nil, last.to.id, nil, tooLarge); len(short) < len(last.text) {
				size -= len(last.text) - len(short)
				last.text = short
				discoverFits = discoverFits && last.to.method != methodDiscover
			}
		}
	}
	if responses == nil {
		return nil
	}
	array := append(make([]byte, 0, size+len("\n")), '[')
	for _, r := range responses {
		array = append(append(array, r.text...), ',')
	}
	array[len(array)-1] = ']'
	return array
}
