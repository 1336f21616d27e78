package jsonrpc

import (
	"context"
	"fmt"
	"io/fs"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
	"github.com/dispatch/dispatch/plugins"
)

// Loader returns the loader, for [plugins.WithLoaders], of each folder that has
// a plugin.json:
//
//	{"command": ["python3", "main.py"], "framing": "lines"}
//
// The command runs in that folder, as by [Start] with opts and with the ids that
// the [plugins.Folder] allows. "framing" is optional, and is "lines" or
// "headers". The plugin's settings, if it has any, are the one param of the
// handshake. A plugin that ends is started again, and one that is still running
// when the context of its Shutdown ends is closed. Without [WithLogger],
// failures go to the dispatcher's logger.
func Loader(opts ...Option) plugins.Loader {
	opts = slices.Clone(opts)
	return plugins.Loader{
		Suffixes: []string{"plugin.json"},
		Load: func(ctx context.Context, d *dispatch.Dispatcher, src plugins.Source) (plugins.Plugin, error) {
			m, err := readManifest(src.FS, src.Entry)
			if err != nil {
				return nil, err
			}
			cmd, err := m.cmd(src)
			if err != nil {
				return nil, err
			}
			fromFolder := Option{func(c *config) {
				c.settings = src.Settings
				if m.framing != "" {
					c.lines = m.framing == "lines"
				}
			}}
			p, err := Start(ctx, d, src.Name, cmd,
				slices.Concat([]Option{WithLogger(d.Logger())}, opts, []Option{AllowSend(src.Send...), AllowListen(src.Listen...), fromFolder})...)
			if err != nil {
				return nil, err
			}
			return loaded{p}, nil
		},
	}
}

// cmd returns the command of m, set to run in the plugin's folder.
func (m *manifest) cmd(src plugins.Source) (*exec.Cmd, error) {
	folder := path.Dir(src.Entry)
	dir, program := filepath.Join(src.Dir, filepath.FromSlash(folder)), m.command[0]
	isPath := strings.ContainsAny(program, "/"+string(filepath.Separator))
	if isPath && !filepath.IsAbs(program) {
		program = filepath.Join(dir, program)
	}
	if _, err := exec.LookPath(program); err != nil {
		if _, absent := fs.Stat(src.FS, path.Join(folder, program)); !isPath && absent == nil {
			err = fmt.Errorf("%w; for the file in the plugin's folder, write %s", err, show.Quote("./"+program))
		}
		return nil, m.errorAt(m.commandAt, "%w", err)
	}
	cmd := exec.Command(program, m.command[1:]...)
	cmd.Dir = dir
	return cmd, nil
}

// loaded is a Plugin of a Folder, which calls Shutdown once and never Close.
type loaded struct{ *Plugin }

func (p loaded) Shutdown(ctx context.Context) error {
	defer p.Close()
	return p.Plugin.Shutdown(ctx)
}
