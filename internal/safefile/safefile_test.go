package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"testing"

	"github.com/modseal/modseal/internal/fault"
	kit "github.com/modseal/modseal/internal/testkit"
)

func TestRenameIsRetriedWhileAScannerHoldsTheFile(t *testing.T) {
	t.Parallel()
	for held, want := range map[int]error{2: nil, 3: fs.ErrPermission} {
		kit.Is(t, retry(3, func() error {
			if held--; held >= 0 {
				return fs.ErrPermission
			}
			return nil
		}), want)
	}
}

func TestFailedBatchChangesNothing(t *testing.T) {
	t.Parallel()
	dir, broken := t.TempDir(), errors.New("broken")
	path := kit.Write(t, dir+"/a", "old")
	var b Batch
	kit.Is(t, b.Add(path, []byte("new"), 0o644))
	kit.Is(t, b.AddFunc(dir+"/b", 0o644, func(io.Writer) error { return broken }), broken)
	b.Discard()
	kit.Is(t, Write(dir, nil, 0o644), fault.ErrUnsafePath)
	kit.Says(t, Write(path+"/below", nil, 0o644), "not a directory")
	kit.Equal(t, string(kit.Must(ReadPath(path, 3))), "old")
	kit.Equal(t, len(kit.Must(os.ReadDir(dir))), 1)
	kit.Is(t, Write(path, nil, 0o644))
	kit.Equal(t, kit.Must(os.Stat(path)).Mode(), 0o600)
	kit.Equal(t, IsTemp(TempName(path)), true)
	_, err := OpenDir(dir + "/none")
	kit.Is(t, err, fault.ErrNotFound)
}

func TestLocal(t *testing.T) {
	t.Parallel()
	kit.Equal(t, kit.Must(Local(`.\a\b`)), "a/b")
	for _, name := range []string{"", "/a", `C:\a`, "a/../b", `..\a`, "a\x00"} {
		_, err := Local(name)
		kit.Is(t, err, fault.ErrUnsafePath)
	}
}
