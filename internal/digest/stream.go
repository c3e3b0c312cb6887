package digest

import (
	"context"
	"io"
	"sync"
)

const (
	chunkSize = 256 << 10
	// chunksAhead is how far reading may run ahead of hashing.
	chunksAhead = 8
)

type chunk = [chunkSize]byte

var chunks = sync.Pool{New: func() any { return new(chunk) }}

// behind hashes on a second goroutine what is sent to it, and calls done with
// each piece afterwards. Call wait before using h.
func (h *Hasher) behind(done func([]byte)) (send chan<- []byte, wait func()) {
	pieces := make(chan []byte, chunksAhead)
	var wg sync.WaitGroup
	wg.Go(func() {
		for piece := range pieces {
			_, _ = h.Write(piece)
			done(piece)
		}
	})
	return pieces, func() {
		close(pieces)
		wg.Wait()
	}
}

// Copy hashes src and writes it to dst. Whatever was read before an error is
// written too, so that a download can go on from there.
func (h *Hasher) Copy(ctx context.Context, dst io.Writer, src io.Reader) error {
	release := func(piece []byte) { chunks.Put((*chunk)(piece[:chunkSize])) }
	send, wait := h.behind(release)
	defer wait()
	for ctx.Err() == nil {
		buf := chunks.Get().(*chunk)
		n, readErr := src.Read(buf[:])
		_, err := dst.Write(buf[:n])
		send <- buf[:n]
		if err != nil {
			return err
		}
		if readErr != nil {
			return unlessEOF(readErr)
		}
	}
	return ctx.Err()
}

// ReadFull returns the next size bytes of src, and hashes those very bytes.
func (h *Hasher) ReadFull(ctx context.Context, src io.Reader, size int64) ([]byte, error) {
	data := make([]byte, size)
	send, wait := h.behind(func([]byte) {})
	defer wait()
	for rest := data; len(rest) > 0 && ctx.Err() == nil; {
		n, err := io.ReadFull(src, rest[:min(len(rest), chunkSize)])
		if err != nil {
			return nil, err
		}
		send <- rest[:n]
		rest = rest[n:]
	}
	return data, ctx.Err()
}

// Drain hashes src on the calling goroutine, which is quicker than Copy for
// small files and when every core is busy.
func (h *Hasher) Drain(ctx context.Context, src io.Reader) error {
	buf := chunks.Get().(*chunk)
	defer chunks.Put(buf)
	for ctx.Err() == nil {
		n, err := src.Read(buf[:])
		_, _ = h.Write(buf[:n])
		if err != nil {
			return unlessEOF(err)
		}
	}
	return ctx.Err()
}

func unlessEOF(err error) error {
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end
		return nil
	}
	return err
}
