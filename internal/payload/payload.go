// Package payload builds what a SpecFact signature covers, from a folder or a
// tarball, for both the signer and the verifier.
package payload

import (
	"context"
	"io/fs"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/modseal/modseal/internal/digest"
	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/safefile"
	"github.com/modseal/modseal/manifest/specfact"
)

// Form is one choice of which files count.
type Form struct {
	ignored    []string // nil for the legacy form, in which even .pyc counts
	noReceipts bool
}

// Forms returns every form that a signer or the runtime has used: the
// filesystem's first, then that of git's index.
func Forms() (forms []Form) {
	const base = "__pycache__ .pytest_cache .mypy_cache .ruff_cache logs"
	for _, noReceipts := range []bool{false, true} {
		for _, ignored := range [][]string{strings.Fields(base + " tests .git"), strings.Fields(base), strings.Fields(base + " tests"), nil} {
			forms = append(forms, Form{ignored, noReceipts})
		}
	}
	return forms
}

func hasSuffix(name string, suffixes ...string) bool {
	return slices.Contains(suffixes, strings.ToLower(path.Ext(name))) && path.Base(name) != path.Ext(name)
}

// IsReceipt reports whether the installer wrote name. A receipt proves nothing.
func IsReceipt(name string) bool {
	return name == ".specfact-registry-id" || name == ".specfact-install-verified-checksum"
}

func (f Form) covers(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if slices.Contains(f.ignored, part) {
			return false
		}
	}
	return (f.ignored == nil || !hasSuffix(name, ".pyc", ".pyo")) && (!f.noReceipts || !IsReceipt(name))
}

// Tree is the files of a module.
type Tree struct {
	Manifest     *specfact.Manifest
	ManifestName string

	names     []string
	sums      map[string]string // of the raw bytes, as far as they are known
	manifests map[string]*specfact.Manifest
	fsys      fs.FS // nil for a tarball, whose sums are all known
	limits    Limits
}

// Limits are those of package verify.
type Limits struct {
	Module, Manifest int64
	YAMLDepth        int
}

func isManifest(name string) bool {
	return name == specfact.ManifestFile || name == specfact.LegacyManifestFile
}

func newTree(limits Limits) *Tree {
	return &Tree{sums: map[string]string{}, manifests: map[string]*specfact.Manifest{}, limits: limits}
}

// add takes a file, with a way to read it if it is a manifest.
func (t *Tree) add(name string, mode fs.FileMode, read func() ([]byte, error)) error {
	if !mode.IsRegular() {
		return fault.New(fault.ErrUnsafePath, "%q is a link or a special file", name)
	}
	if !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fault.New(fault.ErrUnsafePath, "the name %q has a control character, or is not UTF-8", name)
	}
	if t.names = append(t.names, name); !isManifest(name) {
		return nil
	}
	data, err := read()
	if err != nil {
		return err
	}
	t.manifests[name], err = specfact.Parse(data, t.limits.YAMLDepth)
	return fault.In(name, err)
}

func (t *Tree) finish(err error) (*Tree, error) {
	slices.Sort(t.names)
	for _, name := range []string{specfact.ManifestFile, specfact.LegacyManifestFile} {
		if t.Manifest, t.ManifestName = t.manifests[name], name; t.Manifest != nil && err == nil {
			return t, nil
		}
	}
	if err == nil {
		err = fault.New(fault.ErrNotFound, "nothing to check: there is no %s", specfact.ManifestFile)
	}
	return nil, err
}

// Folder lists a module and reads its manifest. It follows no link.
func Folder(fsys fs.FS, limits Limits) (*Tree, error) {
	t := newTree(limits)
	t.fsys = fsys
	return t.finish(safefile.Walk(fsys, func(name string, mode fs.FileMode) error {
		return t.add(name, mode, func() ([]byte, error) { return safefile.Read(fsys, name, limits.Manifest) })
	}))
}

// Split returns the names that a form covers, and the others.
func (t *Tree) Split(f Form) (covered, uncovered []string) {
	for _, name := range t.names {
		if f.covers(name) {
			covered = append(covered, name)
		} else {
			uncovered = append(uncovered, name)
		}
	}
	return covered, uncovered
}

// Payload returns the payload of these files. It hashes each file once.
func (t *Tree) Payload(ctx context.Context, names []string) ([]byte, error) {
	fresh := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return t.sums[name] != "" || isManifest(name) })
	sums, err := digest.Tree(ctx, t.fsys, fresh, t.limits.Module)
	if err != nil {
		return nil, err
	}
	for i, name := range fresh {
		t.sums[name] = sums[i]
	}
	t.manifests[t.ManifestName] = t.Manifest // a signer may have raised its version
	var out []byte
	for _, name := range names {
		sum := t.sums[name]
		if m := t.manifests[name]; m != nil {
			sum = digest.Of(digest.SHA256, m.Canonical)
		}
		out = append(append(append(append(out, '\n'), name...), ':'), digest.Hex(sum)...)
	}
	return out[1:], nil // the manifest is always there
}

// Smuggled returns an error if Python could run an uncovered file in place of,
// or beside, the signed code. covered is sorted.
func Smuggled(covered, uncovered []string) error {
	for _, name := range uncovered {
		parts, dir := strings.Split(name, "/"), path.Dir(name)
		_, shadows := slices.BinarySearch(covered, dir+".py")
		if hasSuffix(name, ".pyc", ".pyo") && path.Base(dir) != "__pycache__" ||
			hasSuffix(name, ".py", ".pyw", ".so", ".pyd") && !slices.Contains(parts, "tests") && !slices.Contains(parts, ".git") ||
			shadows && strings.HasPrefix(strings.ToLower(path.Base(name)), "__init__.") {
			return fault.New(fault.ErrUncovered, "%s is code that the signature does not cover", name)
		}
	}
	return nil
}
