package bundle

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"iter"
	"path"
	"path/filepath"
	"sync"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/script"
)

// A folder is all that a build may read. esbuild speaks of a file by its path on
// disk, with symbolic links resolved. All else uses its name, which is its path
// within the folder, with forward slashes.
type folder struct {
	fsys fs.FS
	root string // on disk
	// links are the names that may lead out of root, with their paths on disk.
	links []link

	seen      sync.Map // the kind of each name that was looked at
	manifests sync.Map // each package.json that was read
}

type link struct{ name, target string }

func openFolder(dir string, fsys fs.FS) (*folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	root, err := filepath.EvalSymlinks(dir)
	return &folder{fsys: fsys, root: root}, err
}

// admitLink makes the target of name a part of the folder.
func (f *folder) admitLink(name string) {
	if target, err := filepath.EvalSymlinks(f.pathOf(name)); err == nil {
		if _, inside := f.nameOf(target); !inside {
			f.links = append(f.links, link{name, target})
		}
	}
}

func (f *folder) pathOf(name string) string { return filepath.Join(f.root, filepath.FromSlash(name)) }

// nameOf returns the name of a path on disk, and whether it is in the folder. A
// relative path starts from root.
func (f *folder) nameOf(onDisk string) (name string, inside bool) {
	if !filepath.IsAbs(onDisk) {
		onDisk = f.pathOf(onDisk)
	}
	name, inside = relative(f.root, onDisk)
	if inside {
		return name, true
	}
	for _, link := range f.links {
		if rest, ok := relative(link.target, onDisk); ok {
			return path.Join(link.name, rest), true
		}
	}
	return name, false
}

func relative(dir, file string) (name string, inside bool) {
	name, err := filepath.Rel(dir, file)
	if err != nil {
		return file, false
	}
	return filepath.ToSlash(name), filepath.IsLocal(name)
}

// leadsOut reports whether name is, or passes, a link that leaves the folder.
func (f *folder) leadsOut(name string) bool {
	target, err := filepath.EvalSymlinks(f.pathOf(name))
	_, inside := f.nameOf(target)
	return err == nil && !inside
}

type kind uint8

const (
	missing kind = iota
	file
	directory
)

// look tells what name is. Since it asks fsys, a Loader is told of a change.
func (f *folder) look(name string) kind {
	if known, ok := f.seen.Load(name); ok {
		return known.(kind)
	}
	found := missing
	if fs.ValidPath(name) {
		if info, err := fs.Stat(f.fsys, name); err == nil && info.IsDir() {
			found = directory
		} else if err == nil {
			found = file
		}
	}
	f.seen.Store(name, found)
	if dir := path.Dir(name); found != missing && dir != "." {
		f.look(dir) // it may be a link, and be pointed elsewhere
	}
	return found
}

// nearest returns the file of that base name in dir or else above it, or "".
func (f *folder) nearest(dir, base string) string {
	for dir := range upFrom(dir) {
		if name := path.Join(dir, base); f.look(name) == file {
			return name
		}
	}
	return ""
}

// upFrom yields dir and the directories above it, up to the folder itself.
func upFrom(dir string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for yield(dir) && dir != "." {
			dir = path.Dir(dir)
		}
	}
}

// read returns the text of a file as UTF-8, by the rules of jsbridge.Load.
func (f *folder) read(name string) (string, error) {
	data, err := f.readBytes(name)
	if err == nil {
		var text string
		if text, err = script.Decode(name, data); err == nil {
			return text, nil
		}
	}
	if placed, ok := errors.AsType[*script.Error](err); ok {
		return "", placed
	}
	message := err.Error()
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		message = failure.Err.Error()
	}
	return "", &script.Error{File: name, Message: message, Cause: err}
}

func (f *folder) readBytes(name string) ([]byte, error) {
	if info, err := fs.Stat(f.fsys, name); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() { // to open a named pipe would block
		return nil, script.Errorf(dispatch.ErrValue, "it is not a regular file")
	}
	file, err := f.fsys.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, script.MaxSource+1))
}

// checkConfig checks a package.json or a tsconfig.json. esbuild reads those by
// itself, follows any link, and knows only UTF-8.
func (f *folder) checkConfig(name string) error {
	if f.leadsOut(name) {
		return &script.Error{File: name, Message: "the file is a link that leaves the folder", Cause: dispatch.ErrValue}
	}
	if data, _ := f.readBytes(name); bytes.IndexByte(data, 0) >= 0 {
		return &script.Error{File: name, Line: 1, Message: "the file is UTF-16, or is not text; save it as UTF-8", Cause: dispatch.ErrValue}
	}
	return nil
}
