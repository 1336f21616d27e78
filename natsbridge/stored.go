package natsbridge

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/plainjson"
)

// A stored message outlives the release that wrote it, so every later release
// must open it. Version 1 has the id in its subject, and the body
//
//	{"version":1,"args":[…]}
//
// A reader may ignore other members, and all headers; a change that it must not
// ignore takes a new version. The body stands alone, so that a dead letter can
// carry it unchanged.
const storedVersion = 1

// errNewerVersion is a message that a later release may be able to read.
var errNewerVersion = errors.New("the message is of a newer version")

// A layout is where the messages of one queue are kept. Each root is followed
// by an escaped id.
type layout struct{ queueRoot, deadRoot string }

func newLayout(prefix, queue string) layout {
	return layout{prefix + ".queue." + queue + ".", prefix + ".dead." + queue + "."}
}

// streamOf returns the name of the stream that holds the subjects under root.
func streamOf(root string) string {
	return strings.ReplaceAll(strings.TrimSuffix(root, "."), ".", "_")
}

// store returns the message that holds id and args.
func (l layout) store(id string, args dispatch.Tuple) (*nats.Msg, error) {
	words, err := escapeID(id)
	if err != nil {
		return nil, err
	}
	tuple, err := args.MarshalJSON()
	if err != nil {
		return nil, err
	}
	body := fmt.Appendf(nil, `{"version":%d,"args":%s}`, storedVersion, tuple)
	// The body is a level deeper than the tuple, and may be too deep to open.
	if _, err := openBody(body); err != nil {
		return nil, err
	}
	return &nats.Msg{Subject: l.queueRoot + words, Data: body}, nil
}

// open is the inverse of store.
func (l layout) open(subject string, body []byte) (id string, args dispatch.Tuple, err error) {
	if id, err = idIn(subject, l.queueRoot); err == nil {
		args, err = openBody(body)
	}
	return id, args, err
}

// openShort opens a body as store writes it, without building its object. The
// body is too short to be too deep.
func openShort(body []byte) (args dispatch.Tuple, ok bool) {
	rest, ok := bytes.CutPrefix(body, []byte(`{"version":1,"args":`))
	if !ok || len(rest) > 190 || !bytes.HasPrefix(rest, []byte("[")) || !bytes.HasSuffix(rest, []byte("]}")) {
		return nil, false
	}
	v, err := plainjson.Read(rest[:len(rest)-1])
	args, ok = v.([]any)
	return args, ok && err == nil
}

func openBody(body []byte) (dispatch.Tuple, error) {
	if args, ok := openShort(body); ok {
		return args, nil
	}
	v, err := plainjson.Read(body)
	if errors.Is(err, plainjson.ErrTooDeep) {
		return nil, fmt.Errorf("%w: %v", dispatch.ErrLimit, err)
	} else if err != nil {
		return nil, err
	}
	members, _ := v.(map[string]any)
	version, _ := members["version"].(int64)
	args, hasArgs := members["args"].([]any)
	switch {
	case version > storedVersion:
		return nil, fmt.Errorf("%w: %d, where this release reads up to %d", errNewerVersion, version, storedVersion)
	case version < 1 || !hasArgs:
		return nil, errors.New(`the body is not of the form {"version":1,"args":[…]}`)
	}
	return args, nil
}

// The headers that a dead letter has besides those of an error reply.
const (
	triesHeader = "Dispatch-Tries"
	// bodyHeader is on a dead letter whose body was too large to share a message
	// with its reason. It gives the body's sequence number in the same stream.
	bodyHeader = "Dispatch-Body-Sequence"
)

// deadLetter returns the record of a stored message that was given up.
func (l layout) deadLetter(subject string, body []byte, why *failure, tries uint64, maxPayload int64) *nats.Msg {
	words := "%" // spells no id
	if id, err := idIn(subject, l.queueRoot); err == nil {
		words, _ = escapeID(id)
	}
	letter := &nats.Msg{Subject: l.deadRoot + words, Header: why.header(maxPayload), Data: body}
	letter.Header.Set(triesHeader, strconv.FormatUint(tries, 10))
	return letter
}
