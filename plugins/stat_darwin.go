package plugins

import (
	"io/fs"
	"syscall"
)

func changeOf(info fs.FileInfo) (unixNano int64, inode uint64) {
	st := info.Sys().(*syscall.Stat_t)
	return st.Ctimespec.Nano(), st.Ino
}

func isOpenForWriting(string) bool { return false }
