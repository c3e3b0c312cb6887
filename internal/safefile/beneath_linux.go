package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// openBeneath opens a name in one system call where os.Root takes several for
// each folder. It follows no link.
func openBeneath(dir *os.File, name string, flags int) (fd int, err error) {
	return unix.Openat2(int(dir.Fd()), name, &unix.OpenHow{
		Flags:   uint64(flags | unix.O_CLOEXEC | unix.O_LARGEFILE),
		Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS,
	})
}

// openFolder and openRegular return nil on any failure, and leave the name to os.Root.
func openFolder(dir *os.File, name string) *os.File {
	fd, err := openBeneath(dir, name, unix.O_RDONLY|unix.O_DIRECTORY)
	if err != nil {
		return nil
	}
	return os.NewFile(uintptr(fd), dir.Name()+"/"+name)
}

func openRegular(dir *os.File, name string) (io.ReadCloser, int64) {
	fd, err := openBeneath(dir, name, readFlags)
	if err != nil {
		return nil, 0
	}
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) != nil || stat.Mode&unix.S_IFMT != unix.S_IFREG {
		_ = unix.Close(fd)
		return nil, 0
	}
	return &rawFile{fd, name, stat.Size}, stat.Size
}

// rawFile spares the system calls that os.File makes for its poller, which
// double the cost of a small file.
type rawFile struct {
	fd   int
	name string
	left int64
}

func (f *rawFile) Read(p []byte) (int, error) {
	n, err := unix.Read(f.fd, p)
	for errors.Is(err, unix.EINTR) {
		n, err = unix.Read(f.fd, p)
	}
	if err != nil {
		return 0, &fs.PathError{Op: "read", Path: f.name, Err: err}
	}
	// A short read that ends at the file's size needs no second call to confirm it.
	if f.left -= int64(n); n < len(p) && (n == 0 || f.left == 0) {
		return n, io.EOF
	}
	return n, nil
}

func (f *rawFile) Close() error {
	fd := f.fd
	f.fd = -1
	return unix.Close(fd)
}
