// Site builds a static web site from a folder of Markdown files, with plugins in
// Go, TypeScript, Lua and a child process.
//
//	go run ./examples/site [flags] [folder]
//
// The folder is "docs" by default. README.md in this directory is the manual.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"unicode"

	"github.com/dispatch/dispatch"
)

type options struct {
	source, out, plugins string
	watch, types         bool
}

func main() {
	var o options
	flag.StringVar(&o.out, "out", "", "write the site into this `folder` (default: a new temporary one)")
	flag.StringVar(&o.plugins, "plugins", "", "load the plugins in this `folder` (default: the samples)")
	flag.BoolVar(&o.watch, "watch", false, "build again when a page or a plugin is saved, until Ctrl-C")
	flag.BoolVar(&o.types, "types", false, "write the editors' types into the folder of plugins, and build nothing")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: site [flags] [folder of Markdown files, by default docs]")
		flag.PrintDefaults()
	}
	if flag.Parse(); flag.NArg() > 1 {
		fmt.Fprintln(os.Stderr, "site: give one folder, after the flags")
		os.Exit(2)
	}
	o.source = cmp.Or(flag.Arg(0), "docs")

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	if err := run(ctx, o, os.Stdout, os.Stderr); err != nil {
		report(os.Stderr, err.Error())
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, stdout, stderr io.Writer) (err error) {
	d := dispatch.New(dispatch.WithDeclaredOnly(), dispatch.WithLogger(slog.New(slog.NewTextHandler(stderr, nil))))
	if err := defineHooks(d); err != nil {
		return err
	}
	if o.plugins, err = findPlugins(o.plugins); err != nil {
		return err
	}
	if o.types {
		if err = writeTypes(d, o.plugins); err == nil {
			fmt.Fprintln(stdout, "wrote host.d.ts and _host.d.lua in", printable(o.plugins))
		}
		return err
	}

	b, err := newBuilder(d, o, stdout, stderr)
	if err != nil {
		return err
	}
	return withPlugins(ctx, d, o, b.config.Plugins, func() error {
		if o.watch {
			return b.watch(ctx)
		}
		return b.build(ctx)
	})
}

// findPlugins returns the chosen folder, or else that of the samples.
func findPlugins(chosen string) (string, error) {
	if chosen != "" {
		return chosen, nil
	}
	_, source, _, _ := runtime.Caller(0)
	program, _ := os.Executable()
	for _, home := range []string{filepath.Dir(source), filepath.Dir(program), filepath.Join("examples", "site"), "."} {
		if info, err := os.Stat(filepath.Join(home, "plugins")); err == nil && info.IsDir() {
			return filepath.Join(home, "plugins"), nil
		}
	}
	return "", errors.New("there is no folder named plugins here or beside the program; name one with -plugins")
}

// report writes each line of a message, which may quote pages and plugins.
func report(w io.Writer, message string) {
	for line := range strings.Lines(message) {
		fmt.Fprintln(w, "site:", printable(strings.TrimSpace(line)))
	}
}

// printable replaces what a terminal would obey instead of showing.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}
