//go:build !linux && !darwin

package plugins

import "io/fs"

func changeOf(info fs.FileInfo) (unixNano int64, inode uint64) { return info.ModTime().UnixNano(), 0 }

func isOpenForWriting(string) bool { return false }
