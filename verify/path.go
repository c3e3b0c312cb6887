package verify

import (
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/layout"
	"github.com/modseal/modseal/internal/safefile"
	"github.com/modseal/modseal/manifest/pal"
	"github.com/modseal/modseal/manifest/specfact"
	"github.com/modseal/modseal/manifest/ycpkg"
)

// Format is a kind of signed package.
type Format string

// The formats.
const (
	FormatRelease  Format = "release"  // a folder with checksums.txt and provenance.json
	FormatList     Format = "list"     // any signed checksum list
	FormatPAL      Format = "pal"      // a folder with pack.yaml
	FormatYcpkg    Format = "ycpkg"    // a yapCAD package: a folder with manifest.yaml
	FormatSpecFact Format = "specfact" // a folder with module-package.yaml, or a tarball of one
)

// Path checks the package at a path on disk. No name or link in the package
// can lead the check out of its folder.
//
// An unsigned PAL pack or SpecFact module is accepted by default. Where the
// path comes from someone else, set Format or SignatureRequired.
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
		return c.dispatch(ctx, dir, file, safefile.ReadPath)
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
		return c.dispatch(ctx, safefile.Sub(fsys, folder), file, func(name string, limit int64) ([]byte, error) { return safefile.Read(fsys, name, limit) })
	})
}

// dispatch checks file, or with "." the whole of fsys. readNamed reads the files
// that the options name.
func (c *checker) dispatch(ctx context.Context, fsys fs.FS, file string, readNamed func(string, int64) ([]byte, error)) (err error) {
	var signature []byte
	if c.SignatureFile != "" {
		if signature, err = readNamed(c.SignatureFile, c.Limits.SignatureFile); err != nil {
			return err
		}
	}
	if c.Format == "" && strings.HasSuffix(path.Clean(filepath.ToSlash(c.report.Package)), ".ycpkg") {
		c.Format = FormatYcpkg
	}
	if c.report.Format = c.Format; c.Format == "" {
		if c.report.Format, err = detect(fsys, file); err != nil {
			return err
		}
	}
	format := c.report.Format
	if format == FormatSpecFact {
		return c.specfact(ctx, fsys, file)
	}
	if c.MetadataOnly || c.Strict {
		return fault.Option("the metadata-only and strict modes are for SpecFact modules")
	}
	if c.Requirement == SignatureForbidden && format != FormatPAL {
		return fault.Option("only a PAL pack or a SpecFact module can do without a signature")
	}
	if want := marker(format); file != "." && file != want && (format == FormatPAL || format == FormatYcpkg) {
		return fault.Option("only %s is signed, not %s", want, file)
	}
	if file == "." && format == FormatYcpkg {
		c.report.Package = filepath.Base(c.report.Package) // as yapCAD reports it
	}
	if file == "." {
		file = layout.List
	}
	switch format {
	case FormatRelease:
		return c.releaseFolder(ctx, fsys, file, signature)
	case FormatList:
		return c.listFile(ctx, fsys, file, signature)
	case FormatPAL:
		_, err := c.pack(ctx, fsys)
		return err
	case FormatYcpkg:
		return c.ycpkg(ctx, fsys)
	}
	return fault.Option("the format %q is not known", c.Format)
}

// marker returns the file by which a folder of a format is told.
func marker(format Format) string {
	return map[Format]string{FormatRelease: layout.List, FormatPAL: pal.PackFile, FormatYcpkg: ycpkg.ManifestFile, FormatSpecFact: specfact.ManifestFile}[format]
}

// detect refuses to choose between formats: otherwise a pack.yaml, which needs
// no signature, could be planted in any package to have it accepted.
func detect(fsys fs.FS, file string) (Format, error) {
	var found []Format
	for _, format := range []Format{FormatRelease, FormatPAL, FormatYcpkg, FormatSpecFact} {
		if file == "." && safefile.Exists(fsys, marker(format)) || file == marker(format) && format != FormatRelease {
			found = append(found, format)
		}
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return "", fault.Option("the folder could be any of %q; name the format", found)
	case isTarball(file) || file == specfact.LegacyManifestFile || file == "." && safefile.Exists(fsys, specfact.LegacyManifestFile):
		return FormatSpecFact, nil
	case file != ".":
		return FormatList, nil
	}
	return "", fault.New(ErrNotFound, "nothing to check: the folder has no %s, %s, %s or %s", layout.List, pal.PackFile, ycpkg.ManifestFile, specfact.ManifestFile)
}
