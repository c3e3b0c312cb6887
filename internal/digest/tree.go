package digest

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/parallel"
	"github.com/modseal/modseal/internal/safefile"
)

// File hashes a regular file of at most limit bytes under the algorithms of like.
func File(ctx context.Context, fsys fs.FS, name string, limit int64, like ...string) (*Hasher, error) {
	h := NewHasher(like...)
	f, size, err := safefile.Open(fsys, name)
	if err != nil {
		return nil, err
	}
	return h, pour(ctx, h, f, name, size, limit)
}

// pour writes f to w, which cannot fail, and closes f.
func pour(ctx context.Context, w io.Writer, f io.ReadCloser, name string, size, limit int64) (err error) {
	defer f.Close()
	buf := chunks.Get().(*chunk)
	defer chunks.Put(buf)
	for read := int64(0); max(size, read) <= limit; {
		if err != nil {
			return unlessEOF(err)
		}
		var n int
		if err = ctx.Err(); err == nil {
			n, err = f.Read(buf[:])
		}
		_, _ = w.Write(buf[:n])
		read += int64(n)
	}
	return fault.TooLarge(name, limit)
}

// Sum256 is a SHA-256 digest as bytes, for when there are very many.
type Sum256 = [sha256.Size]byte

// Tree returns the SHA-256 digests of the named files, in their order.
func Tree(ctx context.Context, fsys fs.FS, names []string, limit int64) ([]Sum256, error) {
	sums := make([]Sum256, len(names))
	return sums, parallel.Workers(ctx, parallel.Cores(), len(names), func() (func(int) error, func()) {
		h, cursor := sha256.New(), safefile.Cursor{FS: fsys}
		return func(i int) error {
			f, size, err := cursor.Open(names[i])
			if h.Reset(); err == nil {
				err = pour(ctx, h, f, names[i], size, limit)
			}
			h.Sum(sums[i][:0])
			return err
		}, cursor.Close
	})
}

// Text returns sum as "sha256:<hex>".
func Text(sum Sum256) string { return SHA256 + ":" + hex.EncodeToString(sum[:]) }
