// Package parallel runs numbered jobs on several goroutines.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Cores is the number of workers that suits work bound by the processor.
func Cores() int { return runtime.GOMAXPROCS(0) }

// Each calls job for 0 to n-1 on at most workers goroutines. It starts no job
// after the first error or the end of ctx, waits for the rest, and returns
// that error.
func Each(ctx context.Context, workers, n int, job func(i int) error) error {
	return Workers(ctx, workers, n, func() (func(int) error, func()) { return job, func() {} })
}

// Workers is Each for jobs that keep state: each goroutine calls start first, and
// end last.
func Workers(ctx context.Context, workers, n int, start func() (job func(i int) error, end func())) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var next atomic.Int64
	work := func() {
		job, end := start()
		defer end()
		for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
			if err := job(i); err != nil {
				stop(err)
			}
		}
	}
	var wg sync.WaitGroup
	for range min(workers, n) - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
	return context.Cause(ctx)
}
