// Publisher signs a release that has variants of its own, adds a second
// signature for a key rotation, and loads it as an old and a new application.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/modseal/modseal/acquire"
	"github.com/modseal/modseal/keyset"
	"github.com/modseal/modseal/provenance"
	"github.com/modseal/modseal/sign"
)

const (
	tag = "v2.0.0"

	variantSmall acquire.Variant = "small"
	variantFast  acquire.Variant = "fast"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "publisher-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	release := sign.ReleaseOptions{Tag: tag, Variants: map[string]provenance.Variant{}}
	for _, variant := range []acquire.Variant{variantSmall, variantFast} {
		file := fmt.Sprintf("filter-%s.wasm", variant)
		release.Variants[string(variant)] = provenance.Variant{File: file, License: "MIT"}
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, file), []byte("the "+variant+" build"), 0o644))
	}
	if err != nil {
		return err
	}
	oldKey, err := signWithNewKey(ctx, dir, "old@example.org", release)
	if err != nil {
		return err
	}
	release.Add = true
	newKey, err := signWithNewKey(ctx, dir, "new@example.org", release)
	if err != nil {
		return err
	}
	return errors.Join(load(ctx, dir, variantSmall, oldKey), load(ctx, dir, variantFast, newKey))
}

// signWithNewKey returns the public key. A real publisher keeps its private one.
func signWithNewKey(ctx context.Context, dir, email string, release sign.ReleaseOptions) ([]byte, error) {
	private, public, err := sign.GenerateKey(sign.KeyOptions{Form: sign.FormSSH, Email: email})
	if err != nil {
		return nil, err
	}
	signer, err := sign.ParseKey(private, nil)
	if err != nil {
		return nil, err
	}
	_, err = sign.Release(ctx, dir, signer, release)
	return public, err
}

func load(ctx context.Context, dir string, variant acquire.Variant, publicKey []byte) error {
	keys, err := keyset.Parse(publicKey)
	if err != nil {
		return err
	}
	publisher := acquire.Publisher{Keys: keys, Variants: []acquire.Variant{variantSmall, variantFast}}
	r, err := acquire.New(
		acquire.WithModuleRelease(tag, variant, acquire.WithPublisher(publisher), acquire.WithReleaseBundleDir(dir)),
		acquire.WithCacheDir(filepath.Join(dir, ".cache")))
	if err != nil {
		return err
	}
	content, mod, err := r.Load(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("%s: %q, signed by %s\n", mod.Name, content, mod.Signers[0].Signer)
	return nil
}
