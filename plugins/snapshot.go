package plugins

import (
	"bytes"
	"hash/maphash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// A file counts as still being written for this long after a change.
const (
	settleTime      = 400 * time.Millisecond
	emptySettleTime = 2 * time.Second  // to truncate is the first step of many a save
	openSettleTime  = 10 * time.Second // while it is open for writing
)

// maxCompared is the size of the largest file whose content is compared. A
// larger one has changed when its stamp has.
const maxCompared = 4 << 20

var digestSeed = maphash.MakeSeed()

// A stamp is what one stat tells of a path. That of a missing path is zero.
type stamp struct {
	exists   bool
	mode     fs.FileMode
	size     int64
	modified int64  // Unix nanoseconds
	changed  int64  // likewise; unlike modified, no tool can set it back
	inode    uint64 // or 0
}

func stampAt(path string) stamp {
	info, _ := os.Stat(path)
	return stampOf(info)
}

func stampOf(info fs.FileInfo) stamp {
	if info == nil {
		return stamp{}
	}
	changed, inode := changeOf(info)
	return stamp{true, info.Mode(), info.Size(), info.ModTime().UnixNano(), changed, inode}
}

func (s stamp) isFile() bool { return s.exists && s.mode.IsRegular() }

// tick returns how far apart two writes can be, and yet leave the same stamp.
func (s stamp) tick() time.Duration {
	if s.changed%int64(time.Second) == 0 {
		return 2 * time.Second // FAT's
	}
	return 20 * time.Millisecond
}

// isSettledAt reports whether any write after t must change the stamp.
func (s stamp) isSettledAt(t time.Time) bool { return t.Sub(time.Unix(0, s.changed)) > s.tick() }

// A snapshot is a path as it was at one time.
type snapshot struct {
	stamp
	content content
	taken   time.Time // when this stamp was first seen
	// trusted says that any later write must change the stamp. Until then, the
	// content has to be compared as well. A read that failed is tried again.
	trusted bool
}

// A content is equal for two snapshots if a plugin could not tell them apart.
type content struct {
	exists, readable bool
	kind             fs.FileMode
	digest           uint64
}

// A reading is a snapshot with all that was read to make it.
type reading struct {
	snapshot
	info  fs.FileInfo   // nil if the stat failed
	data  []byte        // not nil for a file that was read whole
	items []fs.DirEntry // of a folder that was listed
	err   error
}

// read looks at path. Of a folder it notes only that it is one, and where it
// leads if it is a link, unless list is set.
func read(path string, list bool) (r reading) {
	r.taken = time.Now()
	r.info, r.err = os.Stat(path)
	r.stamp, r.trusted = stampOf(r.info), true
	switch {
	case r.err != nil:
		return r
	case r.mode.IsDir() && list:
		r.items, r.err = os.ReadDir(path)
		r.content.digest = digestOfNames(r.items)
	case r.mode.IsDir():
		// A loader that resolves links has asked for the files by their old place.
		if _, err := os.Readlink(path); err == nil {
			target, _ := filepath.EvalSymlinks(path)
			r.content.digest = maphash.String(digestSeed, target)
		}
	case r.mode.IsRegular() && r.size <= maxCompared:
		r.data, r.err = readUpTo(path, r.size)
		r.content.digest = maphash.Bytes(digestSeed, r.data)
	case r.mode.IsRegular():
		r.content.digest = maphash.Comparable(digestSeed, r.stamp)
	}
	r.content.exists, r.content.readable, r.content.kind = true, r.err == nil, r.mode.Type()
	r.trusted = r.err == nil && r.isSettledAt(r.taken)
	return r
}

// readUpTo returns nil for a file that has grown past maxCompared.
func readUpTo(path string, expected int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	buf := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	if n, err := buf.ReadFrom(io.LimitReader(file, maxCompared+1)); err != nil || n > maxCompared {
		return nil, err
	}
	return buf.Bytes(), nil
}

func digestOfNames(items []fs.DirEntry) uint64 {
	var h maphash.Hash
	h.SetSeed(digestSeed)
	for _, item := range items {
		if name := item.Name(); !isLitter(name) && name != "node_modules" {
			h.WriteString(name)
			maphash.WriteComparable(&h, item.Type())
		}
	}
	return h.Sum64()
}

// changeTime returns when s came to be, which was since the look before. The
// file's own time is the more exact, if its clock agrees with ours.
func (s snapshot) changeTime() time.Time {
	if own := time.Unix(0, s.changed); own.After(s.taken.Add(-pollInterval)) && own.Before(s.taken) {
		return own
	}
	return s.taken
}

// isBeingWritten guesses whether the save of path that began at the time
// changed has more to come.
func (s stamp) isBeingWritten(path string, changed time.Time) bool {
	switch age := time.Since(changed); {
	case age < -settleTime:
		return false // the clocks disagree, and it might never be old enough
	case age < settleTime:
		return true
	case !s.isFile():
		return false
	default:
		return s.size == 0 && age < emptySettleTime || age < openSettleTime && isOpenForWriting(path)
	}
}
