package verify

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/layout"
	"github.com/modseal/modseal/internal/safefile"
)

// Format is a kind of signed package.
type Format string

// The formats.
const (
	FormatRelease Format = "release" // a folder with checksums.txt and provenance.json
	FormatList    Format = "list"    // any signed checksum list
)

// Path checks the package at a path on disk. No name or link in the package
// can lead the check out of its folder.
func Path(ctx context.Context, name string, o Options) (*Report, error) {
	return run(name, o, func(c *checker) error {
		info, err := os.Stat(name)
		if err != nil {
			return safefile.Explain(name, err)
		}
		folder, file := name, "."
		if !info.IsDir() {
			folder, file = filepath.Dir(name), filepath.Base(name)
		}
		dir, err := safefile.OpenDir(folder)
		if err != nil {
			return err
		}
		defer dir.Close()
		return c.detect(ctx, dir, file, safefile.ReadPath)
	})
}

// FS is Path for the package at name in fsys; "." is the top. Options that
// name a file name it in fsys.
func FS(ctx context.Context, fsys fs.FS, name string, o Options) (*Report, error) {
	return run(name, o, func(c *checker) error {
		info, err := fs.Stat(fsys, name)
		if err != nil {
			return safefile.Explain(name, err)
		}
		folder, file := name, "."
		if !info.IsDir() {
			folder, file = path.Dir(name), path.Base(name)
		}
		return c.detect(ctx, safefile.Sub(fsys, folder), file, func(name string, limit int64) ([]byte, error) { return safefile.Read(fsys, name, limit) })
	})
}

// detect checks file, or with "." the whole of fsys. readNamed reads the files
// that the options name.
func (c *checker) detect(ctx context.Context, fsys fs.FS, file string, readNamed func(string, int64) ([]byte, error)) (err error) {
	var signature []byte
	if c.SignatureFile != "" {
		if signature, err = readNamed(c.SignatureFile, c.Limits.SignatureFile); err != nil {
			return err
		}
	}
	switch {
	case file != ".":
		c.report.Format = cmp.Or(c.Format, FormatList)
	case c.Format != "" || safefile.Exists(fsys, layout.List):
		c.report.Format, file = cmp.Or(c.Format, FormatRelease), layout.List
	default:
		return fault.New(ErrNotFound, "nothing to check: the folder has no %s", layout.List)
	}
	switch c.report.Format {
	case FormatRelease:
		return c.releaseFolder(ctx, fsys, file, signature)
	case FormatList:
		return c.listFile(ctx, fsys, file, signature)
	}
	return fault.Option("the format %q is not known", c.Format)
}
