// Package listed checks a file that a yapCAD manifest lists, for both the
// signer and the verifier.
package listed

import (
	"context"
	"errors"
	"io/fs"

	"github.com/modseal/modseal/internal/digest"
	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/safefile"
	"github.com/modseal/modseal/internal/text"
	"github.com/modseal/modseal/manifest/ycpkg"
)

// Check hashes f if it has a hash, and otherwise sees that a required file is there.
func Check(ctx context.Context, fsys fs.FS, f ycpkg.File, limit int64) error {
	if f.Hash == "" && !f.Required {
		return nil
	}
	name, err := safefile.Local(f.Path)
	if err != nil {
		return err
	}
	if f.Hash == "" {
		_, err = fs.Stat(fsys, name)
		return missing(safefile.Explain(name, err))
	}
	want, err := digest.Parse(f.Hash)
	if err != nil {
		return fault.In(name, err)
	}
	h, err := digest.File(ctx, fsys, name, limit, want)
	if err != nil || h.Sum(want) == want {
		return missing(err)
	}
	const small = 4 << 20
	if data, err := safefile.Read(fsys, name, small); err == nil && digest.Of(digest.Algorithm(want), text.OtherLineEnds(data)) == want {
		return fault.New(fault.ErrChecksumMismatch, "%s: %s", name, text.LineEnds)
	}
	return fault.New(fault.ErrChecksumMismatch, "%s has the digest %s, not %s", name, h.Sum(want), want)
}

func missing(err error) error {
	if errors.Is(err, fault.ErrNotFound) {
		return fault.Tag(fault.ErrChecksumMismatch, fault.In("a listed file is missing", err))
	}
	return err
}
