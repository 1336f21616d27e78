package jsonrpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/internal/textfile"
)

// A manifest is a plugin.json.
type manifest struct {
	command []string
	framing string

	// These are for errors.
	name      string
	text      []byte
	commandAt int
}

const (
	maxManifest     = 1 << 20
	manifestExample = `{"command": ["node", "main.js"]}`
)

func readManifest(fsys fs.FS, name string) (*manifest, error) {
	file, err := fsys.Open(name)
	if err != nil {
		return nil, fmt.Errorf("jsonrpc: %w", err)
	}
	defer file.Close()
	m := &manifest{name: name}
	m.text, err = io.ReadAll(io.LimitReader(textfile.NewReader(file), maxManifest+1))
	switch {
	case err != nil:
		return nil, m.errorAt(len(m.text), "%w", err)
	case len(m.text) > maxManifest:
		return nil, m.errorAt(0, "the file is larger than %d bytes", maxManifest)
	}
	if err := m.parse(); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *manifest) parse() error {
	for at := 0; at < len(m.text); {
		r, size := utf8.DecodeRune(m.text[at:])
		if r == utf8.RuneError && size == 1 {
			return m.errorAt(at, "the text is not valid UTF-8; save it as UTF-8")
		}
		at += size
	}
	object := bytes.Trim(m.text, jsonSpace)
	if len(object) == 0 {
		return m.errorAt(0, "the file is empty; write a command, as in %s", manifestExample)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(object, new(json.RawMessage))); ok {
		return m.errorAt(offset(m.text, object)+max(int(syntax.Offset)-1, 0), "invalid JSON: %w", syntax)
	}
	if object[0] != '{' {
		return m.errorAt(offset(m.text, object), "it must be an object, as in %s", manifestExample)
	}
	var seen []string
	for key, value := range members(object) {
		name, _ := text(key)
		if slices.Contains(seen, name) {
			return m.errorAt(offset(m.text, key), "the key %s is there twice", show.Quote(name))
		}
		seen = append(seen, name)
		switch name {
		case "command":
			if err := m.parseCommand(value); err != nil {
				return err
			}
		case "framing":
			if m.framing, _ = text(value); m.framing != "lines" && m.framing != "headers" {
				return m.errorAt(offset(m.text, value), `"framing" must be "lines" or "headers", not %s`, show.Line(string(value), 40))
			}
		default:
			return m.errorAt(offset(m.text, key), `unknown key %s; the keys are "command" and "framing"`, show.Quote(name))
		}
	}
	if m.command == nil {
		return m.errorAt(offset(m.text, object), `it needs a "command", as in %s`, manifestExample)
	}
	return nil
}

func (m *manifest) parseCommand(value json.RawMessage) error {
	m.commandAt = offset(m.text, value)
	if value[0] == '[' {
		for part := range parts(value) {
			word, ok := text(part)
			if !ok || strings.Contains(word, "\x00") {
				return m.errorAt(offset(m.text, part), `each word of "command" must be a string of text, and %s is not`, show.Line(string(part), 40))
			}
			m.command = append(m.command, word)
		}
	}
	if m.command == nil || m.command[0] == "" {
		return m.errorAt(m.commandAt, `"command" must be a list of a program and its arguments, as in %s`, manifestExample)
	}
	return nil
}

func (m *manifest) errorAt(at int, format string, args ...any) error {
	line := 1 + bytes.Count(m.text[:at], []byte("\n"))
	return fmt.Errorf("jsonrpc: %s:%d: %w", show.Line(m.name, 200), line, fmt.Errorf(format, args...))
}
