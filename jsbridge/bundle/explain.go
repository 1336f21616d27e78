package bundle

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/evanw/esbuild/pkg/api"

	"github.com/dispatch/dispatch/internal/script"
	"github.com/dispatch/dispatch/internal/show"
)

const maxErrors = 10

// explain returns esbuild's errors, one to a line, in the words of a plugin's author.
func (b *builder) explain(messages []api.Message) error {
	messages = slices.CompactFunc(messages, func(a, b api.Message) bool {
		return a.Text == b.Text && a.Location != nil && b.Location != nil && *a.Location == *b.Location
	})
	var errs []error
	for _, m := range messages[:min(len(messages), maxErrors)] {
		errs = append(errs, b.explainOne(m))
	}
	if more := len(messages) - maxErrors; more > 0 {
		errs = append(errs, fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

func (b *builder) explainOne(m api.Message) error {
	cause, _ := m.Detail.(error)
	if placed, ok := errors.AsType[*script.Error](cause); ok {
		return placed
	}
	failure := &script.Error{File: b.entry, Message: m.Text, Cause: cause}
	if m.Location == nil {
		return failure
	}
	name, inside := b.nameOf(m.Location.File)
	failure.File, failure.Line = name, m.Location.Line
	switch spec, unresolved := unresolvedImport(m); {
	case cause == errOutside:
		failure.Message = leavesFolder(quotedText(m.Location))
	case unresolved:
		b.explainImport(failure, spec, m.Notes)
	case strings.HasPrefix(m.Text, "Top-level await"):
		failure.Message = "top-level await is not supported; move it into an async function"
	case !inside:
		failure.Message += "; this file is above the folder, but applies to it as in Node"
	case path.Base(name) == "package.json":
		if err := b.manifest(name).err; err != nil {
			return err
		}
	}
	return failure
}

func (b *builder) explainImport(failure *script.Error, spec string, notes []api.Note) {
	dir, quoted := path.Dir(failure.File), show.Quote(spec)
	switch {
	case isNodeModule(spec):
		failure.Message = quoted + " is one of Node's own modules, which a script does not have; the host can offer what is needed as a handler or a global"
		return
	case isPath(spec):
		if _, inside := b.nameOf(joinImport(dir, spec)); !inside {
			failure.Message, failure.Cause = leavesFolder(quoted), errOutside
			return
		}
		failure.Message = "cannot find the file " + quoted
	case b.findPackage(dir, packageName(spec)) == "" && !strings.HasPrefix(spec, "#"):
		failure.Message = "cannot find the package " + show.Quote(packageName(spec)) + " in node_modules; install it within the folder"
	default:
		failure.Message = "cannot find " + quoted
		if len(notes) > 0 && notes[0].Location != nil { // it is about a package.json
			failure.Message += ": " + strings.TrimSuffix(notes[0].Text, ":")
		}
	}
	failure.Cause = fs.ErrNotExist
}

func leavesFolder(quoted string) string {
	return "the import " + quoted + " leaves the folder; only files within it can be imported"
}

// quotedText returns the source text at a location, which is a string literal.
func quotedText(at *api.Location) string {
	start := min(at.Column, len(at.LineText))
	return show.Clip(at.LineText[start:min(start+at.Length, len(at.LineText))], 200)
}

// unresolvedImport returns the import that m says was not found.
func unresolvedImport(m api.Message) (spec string, ok bool) {
	quoted, ok := strings.CutPrefix(m.Text, "Could not resolve ")
	spec, err := strconv.Unquote(quoted)
	return spec, ok && err == nil
}

func packageNeedsNode(m api.Message) bool {
	spec, ok := unresolvedImport(m)
	return ok && isNodeModule(spec) && m.Location != nil && strings.Contains(m.Location.File, "node_modules/")
}

var nodeModules = strings.Fields(`assert async_hooks buffer child_process cluster console constants crypto dgram
	diagnostics_channel dns domain events fs http http2 https inspector module net os path perf_hooks process punycode
	querystring readline repl stream string_decoder sys timers tls trace_events tty url util v8 vm wasi worker_threads zlib`)

func isNodeModule(spec string) bool {
	return strings.HasPrefix(spec, "node:") || slices.Contains(nodeModules, packageName(spec))
}
