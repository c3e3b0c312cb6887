package main

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/keyset"
	"github.com/modseal/modseal/manifest/pal"
	"github.com/modseal/modseal/manifest/ycpkg"
	"github.com/modseal/modseal/provenance"
	"github.com/modseal/modseal/sign"
	"github.com/modseal/modseal/verify"
)

type signFlags struct {
	signerFlags
	trust                        trustFlags
	release                      sign.ReleaseOptions
	variants, licenses           []string
	modules                      moduleSigning
	anchor                       bool
	pkg                          sign.YcpkgOptions
	pack, format, gpgKey, sshKey string
}

func signCommand() *cobra.Command {
	var f signFlags
	cmd := &cobra.Command{
		Use:   "sign PATH... --key KEY",
		Short: "Sign a release, checksum list, PAL pack, yapCAD package, SpecFact module or Spack mirror",
		Example: "  modseal sign dist --key release.key --tag v1.0.0 --variant small=small.wasm\n" +
			"  modseal sign dist --key next.key --add\n" +
			"  modseal sign dist --key offline.key --anchor --trust-key release.pub\n" +
			"  modseal sign mirror --key site.key",
		RunE: f.run,
	}
	f.register(cmd)
	f.trust.register(cmd)
	f.modules.register(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.release.Add, "add", false, "add to the signatures that are there")
	flags.BoolVar(&f.anchor, "anchor", false, "verify the release under --trust-key, then write checksums.txt.anchor.sig")
	flags.StringVar((*string)(&f.release.Scheme), "scheme", "", "`rsa-pss`, bare, openpgp or ssh (default: what fits the key)")
	flags.StringVar(&f.release.Tag, "tag", "", "the release's `TAG`")
	flags.StringArrayVar(&f.variants, "variant", nil, "a variant and its file in the folder, as `NAME=FILE` (repeatable)")
	flags.StringArrayVar(&f.licenses, "license", nil, "a variant's licence, as `NAME=SPDX` (repeatable)")
	flags.StringVar(&f.release.Version, "release-version", "", "the `VERSION` of what was built")
	flags.StringVar(&f.release.Commit, "commit", "", "the source `COMMIT`")
	flags.StringVar(&f.format, "format", "", "the `FORMAT`: release, list, pal, ycpkg, specfact or spack (default: told from the path)")
	flags.StringVar(&f.pack, "pack", "", "sign the PAL pack in `DIR`")
	flags.StringVar(&f.gpgKey, "gpg-key", "", "the same as --key gpg:`ID`; a yapCAD package takes gpg's default key if none is named")
	flags.StringVar(&f.sshKey, "ssh-key", "", "the same as --key `FILE`")
	flags.StringVar(&f.pkg.Label, "label", "", "the signer's `NAME` in a yapCAD manifest")
	flags.BoolVar(&f.pkg.IncludePublicKey, "include-public-key", false, "put the public key into a yapCAD package")
	cmd.MarkFlagsMutuallyExclusive("key", "gpg-key", "ssh-key")
	return cmd
}

func (f *signFlags) run(cmd *cobra.Command, paths []string) (err error) {
	if f.pack != "" {
		paths, f.format = append(paths, f.pack), string(verify.FormatPAL)
	}
	formats := make([]verify.Format, len(paths))
	for i, path := range paths {
		if formats[i], err = f.formatOf(path); err != nil {
			return err
		}
	}
	if len(paths) == 0 && f.modules.ChangedOnly || f.format == string(verify.FormatSpecFact) || slices.Contains(formats, verify.FormatSpecFact) {
		if err := refuseFlags(cmd, "to SpecFact modules", "add", "anchor", "scheme", "variant", "gpg-key", "ssh-key"); err != nil {
			return err
		}
		return f.modules.sign(cmd.Context(), paths, &f.signerFlags)
	}
	if len(paths) == 0 {
		return fault.Option("name what to sign")
	}
	if err := cmp.Or(refuseFlags(cmd, "except to SpecFact modules", moduleSigningNames...), f.readVariants()); err != nil {
		return err
	}
	if f.key = cmp.Or(f.key, f.sshKey); f.gpgKey != "" || f.key == "" && formats[0] == verify.FormatYcpkg {
		f.key = "gpg:" + f.gpgKey
	}
	signer, err := f.signer(cmd.Context())
	for i := 0; i < len(paths) && err == nil; i++ {
		var written []string
		written, err = f.sign(cmd, paths[i], formats[i], signer)
		for _, file := range written {
			say(os.Stdout, "wrote %s", file)
		}
		if err == nil && written == nil {
			say(os.Stdout, "%s: all is signed already; modseal notarize signs anew", paths[i])
		}
	}
	return err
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

func (f *signFlags) sign(cmd *cobra.Command, path string, format verify.Format, signer sign.Signer) ([]string, error) {
	f.release.Namespace = f.trust.policy.Namespace
	describing := []string{"variant", "license", "release-version", "commit"}
	if f.anchor {
		check := verify.Options{Tag: f.release.Tag}
		if err := cmp.Or(refuseFlags(cmd, "to an anchor", describing...), f.trust.apply(&check)); err != nil {
			return nil, err
		}
		return sign.Anchor(cmd.Context(), path, signer, sign.AnchorOptions{ListOptions: f.release.ListOptions, Verify: check})
	}
	if err := refuseFlags(cmd, "without --anchor", "trust-key", "gnupg-keys", "threshold", "require-role", "signer", "current-keys", "denylist"); err != nil {
		return nil, err
	}
	unfit := map[verify.Format][]string{
		verify.FormatRelease: {"label", "include-public-key"},
		verify.FormatList:    slices.Concat(describing, []string{"tag", "label", "include-public-key"}),
		verify.FormatPAL:     slices.Concat(describing, []string{"tag", "label", "include-public-key", "scheme", "namespace", "add"}),
		verify.FormatYcpkg:   slices.Concat(describing, []string{"tag", "scheme", "namespace"}),
		verify.FormatSpack:   slices.Concat(describing, []string{"tag", "label", "include-public-key", "scheme", "namespace", "add"}),
	}
	if err := refuseFlags(cmd, "to the format "+string(format), unfit[format]...); err != nil {
		return nil, err
	}
	switch format {
	case verify.FormatRelease:
		return sign.Release(cmd.Context(), path, signer, f.release)
	case verify.FormatList:
		return sign.List(cmd.Context(), path, signer, f.release.ListOptions)
	case verify.FormatPAL:
		return sign.PAL(cmd.Context(), folderOf(path, pal.PackFile), signer, sign.PALOptions{})
	case verify.FormatYcpkg:
		f.pkg.Add, f.pkg.Label = f.release.Add, cmp.Or(f.pkg.Label, keyComment(f.key))
		return sign.Ycpkg(cmd.Context(), folderOf(path, ycpkg.ManifestFile), signer, f.pkg)
	case verify.FormatSpack:
		return sign.Spack(cmd.Context(), path, signer, sign.SpackOptions{Progress: progressBar(false)})
	}
	return nil, fault.Option("the format %q is not known", format)
}

// formatOf is verify.FormatOf, except that a release may not be one yet.
func (f *signFlags) formatOf(path string) (verify.Format, error) {
	if f.format != "" {
		return verify.Format(f.format), nil
	}
	format, err := verify.FormatOf(path)
	if info, statErr := os.Stat(path); statErr == nil && info.IsDir() &&
		(f.release.Tag != "" || errors.Is(err, verify.ErrNotFound)) {
		return verify.FormatRelease, nil
	}
	if errors.Is(err, verify.ErrInvalidOption) {
		err = fault.In(path, err)
	}
	return format, err
}

// keyComment returns the first word of the comment in an SSH key's .pub file,
// which is yapCAD's label for a signer.
func keyComment(privatePath string) string {
	set, err := keyset.FromFiles(privatePath + ".pub")
	if err != nil || len(set.Keys()) != 1 || !slices.Contains(set.Keys()[0].Forms, "ssh") {
		return ""
	}
	word, _, _ := strings.Cut(set.Keys()[0].Name, " ")
	return word
}
