package digest

import (
	"context"
	"io/fs"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/parallel"
	"github.com/modseal/modseal/internal/safefile"
)

// File hashes a regular file of at most limit bytes under the algorithms of like.
func File(ctx context.Context, fsys fs.FS, name string, limit int64, like ...string) (*Hasher, error) {
	f, size, err := safefile.Open(fsys, name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if size > limit {
		return nil, fault.TooLarge(name, limit)
	}
	h := NewHasher(like...)
	return h, h.Drain(ctx, safefile.Limit(f, name, limit))
}

// Tree returns the SHA-256 digests of the named files, in their order.
func Tree(ctx context.Context, fsys fs.FS, names []string, limit int64) ([]string, error) {
	sums := make([]string, len(names))
	err := parallel.Each(ctx, parallel.Cores(), len(names), func(i int) error {
		h, err := File(ctx, fsys, names[i], limit, SHA256)
		if err == nil {
			sums[i] = h.Sum(SHA256)
		}
		return err
	})
	return sums, err
}
