package safefile

import (
	"os"

	"golang.org/x/sys/unix"
)

// openBeneath opens a name in one system call where os.Root takes several for
// each folder. It follows no link. On any failure it returns nil, and leaves
// the name to os.Root.
func openBeneath(dir *os.File, name string) *os.File {
	fd, err := unix.Openat2(int(dir.Fd()), name, &unix.OpenHow{
		Flags:   uint64(readFlags | unix.O_CLOEXEC | unix.O_LARGEFILE),
		Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS,
	})
	if err != nil {
		return nil
	}
	// Once open, a blocking file keeps os from offering it to the poller.
	_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETFL, 0)
	return os.NewFile(uintptr(fd), dir.Name()+"/"+name)
}
