package main

import (
	"cmp"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/safefile"
	"github.com/modseal/modseal/provenance"
	"github.com/modseal/modseal/sign"
	"github.com/modseal/modseal/verify"
)

type signFlags struct {
	signerFlags
	trust              trustFlags
	release            sign.ReleaseOptions
	variants, licenses []string
	anchor             bool
}

func signCommand() *cobra.Command {
	var f signFlags
	cmd := &cobra.Command{
		Use:   "sign PATH... --key KEY",
		Short: "Sign a release folder or a checksum list",
		Example: "  modseal sign dist --key release.key --tag v1.0.0 --variant small=small.wasm\n" +
			"  modseal sign dist --key next.key --add\n" +
			"  modseal sign dist --key offline.key --anchor --trust-key release.pub",
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := f.readVariants(); err != nil {
				return err
			}
			signer, err := f.signer(cmd.Context())
			if err != nil {
				return err
			}
			for _, path := range paths {
				written, err := f.sign(cmd, path, signer)
				if err != nil {
					return err
				}
				for _, file := range written {
					say(os.Stdout, "wrote %s", file)
				}
			}
			return nil
		},
	}
	f.register(cmd)
	f.trust.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.release.Add, "add", false, "add to the signatures that are there")
	flags.BoolVar(&f.anchor, "anchor", false, "verify the release under --trust-key, then write checksums.txt.anchor.sig")
	flags.StringVar((*string)(&f.release.Scheme), "scheme", "", "`rsa-pss`, bare, openpgp or ssh (default: what fits the key)")
	flags.StringVar(&f.release.Tag, "tag", "", "the release's `TAG`")
	flags.StringArrayVar(&f.variants, "variant", nil, "a variant and its file in the folder, as `NAME=FILE` (repeatable)")
	flags.StringArrayVar(&f.licenses, "license", nil, "a variant's licence, as `NAME=SPDX` (repeatable)")
	flags.StringVar(&f.release.Version, "release-version", "", "the `VERSION` of what was built")
	flags.StringVar(&f.release.Commit, "commit", "", "the source `COMMIT`")
	return cmd
}

func (f *signFlags) readVariants() error {
	f.release.Variants = map[string]provenance.Variant{}
	for _, pair := range f.variants {
		name, file, _ := strings.Cut(pair, "=")
		if _, twice := f.release.Variants[name]; name == "" || file == "" || twice {
			return fault.Option("--variant takes NAME=FILE, once for each name, not %q", pair)
		}
		f.release.Variants[name] = provenance.Variant{File: file}
	}
	for _, pair := range f.licenses {
		name, license, _ := strings.Cut(pair, "=")
		variant, known := f.release.Variants[name]
		if !known || license == "" {
			return fault.Option("--license takes NAME=SPDX for a variant that is given too, not %q", pair)
		}
		variant.License = license
		f.release.Variants[name] = variant
	}
	return nil
}

func (f *signFlags) sign(cmd *cobra.Command, path string, signer sign.Signer) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, safefile.Explain(path, err)
	}
	f.release.Namespace = f.trust.policy.Namespace
	describing := []string{"variant", "license", "release-version", "commit"}
	if f.anchor {
		check := verify.Options{Tag: f.release.Tag}
		if err := cmp.Or(refuseFlags(cmd, "to an anchor", describing...), f.trust.apply(&check)); err != nil {
			return nil, err
		}
		return sign.Anchor(cmd.Context(), path, signer, check, f.release.Options)
	}
	if err := refuseFlags(cmd, "without --anchor", "trust-key", "threshold", "require-role", "signer", "current-keys", "denylist"); err != nil {
		return nil, err
	}
	if info.IsDir() {
		return sign.Release(cmd.Context(), path, signer, f.release)
	}
	if err := refuseFlags(cmd, "to a checksum list", append(describing, "tag")...); err != nil {
		return nil, err
	}
	return sign.List(cmd.Context(), path, signer, f.release.Options)
}
