package plugins

import (
	"io/fs"
	"syscall"
)

func changeOf(info fs.FileInfo) (unixNano int64, inode uint64) {
	st := info.Sys().(*syscall.Stat_t)
	return st.Ctim.Nano(), st.Ino
}

// isOpenForWriting reports whether any process has path open for writing, which
// is when Linux refuses a read lease. Of another user's file it cannot tell.
func isOpenForWriting(path string) bool {
	fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer syscall.Close(fd)

	// These also refuse a lease when their server has granted none.
	const nfs, cifs, smb2 = 0x6969, 0xff534d42, 0xfe534d42
	var volume syscall.Statfs_t
	err = syscall.Fstatfs(fd, &volume)
	if kind := uint32(volume.Type); err != nil || kind == nfs || kind == cifs || kind == smb2 {
		return false
	}

	fcntl := func(cmd, arg uintptr) syscall.Errno {
		_, _, errno := syscall.Syscall(syscall.SYS_FCNTL, uintptr(fd), cmd, arg)
		return errno
	}
	// A writer that comes during the lease sends us a signal. Every Go program
	// gets this one all the time.
	fcntl(syscall.F_SETSIG, uintptr(syscall.SIGURG))
	defer fcntl(syscall.F_SETLEASE, syscall.F_UNLCK) // a fork may hold fd past our Close
	return fcntl(syscall.F_SETLEASE, syscall.F_RDLCK) == syscall.EAGAIN
}
