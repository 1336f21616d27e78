package plugins

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"
)

// maxWatched bounds the paths that are watched for one plugin.
const maxWatched = 10_000

var (
	errBeingWritten = errors.New("the file is still being written")
	errNotRegular   = errors.New("it is not a regular file")
)

// A watchFS is a folder that remembers each path that was asked of it, so that
// it can tell later whether the answer has changed.
type watchFS struct {
	dir     string
	stirred *atomic.Bool // set when a path is added
	onFull  func()       // called once, for the first path past maxWatched; nil for no bound

	mu    sync.Mutex
	paths map[string]*watchedPath
	full  bool
	// abort, while it is set, makes a file that is still being written an
	// error, and is called to give up the load that asked for the file.
	abort   func()
	aborted bool
}

func (f *Folder) newWatchFS() *watchFS {
	return &watchFS{dir: f.dir, stirred: &f.stirred, paths: make(map[string]*watchedPath)}
}

// read reads name, and watches it from then on.
func (w *watchFS) read(op, name string, list bool) reading {
	local, err := filepath.Localize(name)
	if err != nil {
		return reading{err: &fs.PathError{Op: op, Path: name, Err: fs.ErrInvalid}}
	}
	onDisk := filepath.Join(w.dir, local)
	r := read(onDisk, list)

	w.mu.Lock()
	p := w.paths[name]
	filled := false
	switch {
	case p == nil && w.onFull != nil && len(w.paths) >= maxWatched:
		filled, w.full = !w.full, true
	case p == nil, list && !p.listed && r.mode.IsDir() && p.last.mode.IsDir():
		p = &watchedPath{onDisk: onDisk, listed: list, first: r.stamp, used: r.content, last: r.snapshot}
		w.paths[name] = p
		w.stirred.Store(true)
	}
	if w.abort != nil && p != nil && r.isFile() {
		// The stat comes after the read, so as to see a write between the two.
		now := stampAt(onDisk)
		if changed := time.Unix(0, now.changed); now != r.stamp || now.isBeingWritten(onDisk, changed) {
			p.changed, r.err, r.info, w.aborted = changed, errBeingWritten, nil, true
			w.abort()
		}
	}
	w.mu.Unlock()

	if filled {
		w.onFull()
	}
	r.err = pathError(op, name, r.err)
	return r
}

// pathError names the path as the caller did.
func pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}

// beLenient ends the refusal of files that are still being written, and
// reports whether one was refused.
func (w *watchFS) beLenient() (aborted bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.abort = nil
	return w.aborted
}

func (w *watchFS) Stat(name string) (fs.FileInfo, error) {
	r := w.read("stat", name, false)
	if r.info == nil {
		return nil, r.err
	}
	return r.info, nil
}

func (w *watchFS) ReadDir(name string) ([]fs.DirEntry, error) {
	r := w.read("readdir", name, true)
	if r.err == nil && !r.mode.IsDir() {
		return nil, pathError("readdir", name, errors.New("it is not a folder"))
	}
	return r.items, r.err
}

func (w *watchFS) Open(name string) (fs.File, error) {
	switch r := w.read("open", name, false); {
	case r.err != nil:
		return nil, r.err
	case r.data != nil: // the very bytes that a later version is compared with
		return &memoryFile{bytes.NewReader(r.data), r.info}, nil
	case r.mode.IsDir():
		return &openDir{fsys: w, name: name, info: r.info}, nil
	case !r.mode.IsRegular(): // to open a named pipe would block
		return nil, pathError("open", name, errNotRegular)
	}
	return os.DirFS(w.dir).Open(name)
}

// watchTree watches all that is under dir, the nearest first, but for litter
// and node_modules.
func (w *watchFS) watchTree(dir string) {
	top, _ := filepath.EvalSymlinks(w.dir)
	visited := map[string]bool{top: true} // links may form a loop, or lead to the other plugins
	count := 0
	for queue := []string{dir}; len(queue) > 0 && count <= maxWatched; queue = queue[1:] {
		target, _ := filepath.EvalSymlinks(filepath.Join(w.dir, filepath.FromSlash(queue[0])))
		if visited[target] {
			continue
		}
		visited[target] = true
		items, _ := w.ReadDir(queue[0])
		for _, item := range items {
			if isLitter(item.Name()) || item.Name() == "node_modules" || count > maxWatched {
				continue
			}
			count++
			name := path.Join(queue[0], item.Name())
			if info, err := w.Stat(name); err == nil && info.IsDir() {
				queue = append(queue, name)
			}
		}
	}
}

type memoryFile struct {
	*bytes.Reader
	info fs.FileInfo
}

func (f *memoryFile) Stat() (fs.FileInfo, error) { return f.info, nil }
func (f *memoryFile) Close() error               { return nil }

// An openDir is listed, and its list watched, only when that is asked for.
type openDir struct {
	fsys   *watchFS
	name   string
	info   fs.FileInfo
	listed bool
	rest   []fs.DirEntry
}

func (d *openDir) Stat() (fs.FileInfo, error) { return d.info, nil }
func (d *openDir) Close() error               { return nil }

func (d *openDir) Read([]byte) (int, error) { return 0, pathError("read", d.name, errNotRegular) }

func (d *openDir) ReadDir(n int) (items []fs.DirEntry, err error) {
	if !d.listed {
		if d.rest, err = d.fsys.ReadDir(d.name); err != nil {
			return nil, err
		}
		d.listed = true
	}
	if n <= 0 {
		n = len(d.rest)
	} else if len(d.rest) == 0 {
		return nil, io.EOF
	}
	n = min(n, len(d.rest))
	items, d.rest = d.rest[:n:n], d.rest[n:]
	return items, nil
}
