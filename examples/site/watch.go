package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"
)

// watch builds the site, and builds it again after each change until ctx ends.
func (b *builder) watch(ctx context.Context) error {
	var pluginsChanged atomic.Bool
	defer b.d.Watch(func() { pluginsChanged.Store(true) }).Remove()

	pluginsChanged.Store(true)
	var built []sourceFile
	for before := b.sources(); ; {
		// A save is over when two looks agree.
		now := b.sources()
		if slices.Equal(now, before) && (pluginsChanged.Swap(false) || !slices.Equal(now, built)) {
			if err := b.build(ctx); err != nil && ctx.Err() == nil {
				report(b.stderr, err.Error())
			}
			built = now
		}
		before = now
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(200 * time.Millisecond):
		}
	}
}

// sources lists all that a build reads. The build reports what cannot be read.
func (b *builder) sources() []sourceFile {
	files, _ := listFiles(b.source, b.out, b.plugins)
	if info, err := os.Stat(filepath.Join(b.source, "_layout.html")); err == nil {
		files = append(files, sourceFile{info.Name(), info.Size(), info.ModTime().UnixNano()})
	}
	return files
}
