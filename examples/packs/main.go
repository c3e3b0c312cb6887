// Packs validates every PAL pack in a folder against the official key that it
// embeds, and any further keys:
//
//	go run ./examples/packs [FOLDER [KEY...]]
//
// Without a folder it checks its own samples.
package main

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path"

	"github.com/modseal/modseal/keyset"
	"github.com/modseal/modseal/verify"
)

//go:embed keys
var officialKeys embed.FS

//go:embed samples
var samples embed.FS

func main() {
	if err := run(context.Background(), os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, args []string) error {
	folder, err := fs.Sub(samples, "samples")
	if len(args) > 0 {
		folder, args = os.DirFS(args[0]), args[1:]
	}
	official, officialErr := keyset.FromFS(officialKeys)
	extra, extraErr := keyset.FromFiles(args...)
	if err = errors.Join(err, officialErr, extraErr); err != nil {
		return err
	}
	files, err := fs.Glob(folder, "*/pack.yaml")
	if len(files) == 0 {
		return errors.Join(errors.New("the folder has no packs"), err)
	}
	o := verify.Options{Keys: keyset.Merge(official, extra), Requirement: verify.SignatureRequired}
	var refused error
	for _, file := range files {
		dir, _ := fs.Sub(folder, path.Dir(file)) // Glob's names are valid
		pack, report, err := verify.LoadPAL(ctx, dir, o)
		if err != nil {
			refused = errors.Join(refused, fmt.Errorf("%q: %w", path.Dir(file), err))
			continue
		}
		fmt.Printf("%s %s: %s, rules: %d\n", pack.ID, pack.Version, report.Status, pack.Rules)
	}
	return refused
}
