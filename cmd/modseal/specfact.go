package main

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/keyring"
	"github.com/modseal/modseal/internal/safefile"
	"github.com/modseal/modseal/keyset"
	"github.com/modseal/modseal/manifest/specfact"
	"github.com/modseal/modseal/sign"
	"github.com/modseal/modseal/verify"
)

func variable(suffix string) string { return strings.TrimSpace(os.Getenv("SPECFACT_MODULE_" + suffix)) }

// oneKey returns the key that all the given sources agree on, or "".
func oneKey(inline, files []string) (key string, err error) {
	for _, file := range files {
		if file != "" {
			data, err := safefile.ReadPath(file, keyring.MaxFile)
			if err != nil {
				return "", err
			}
			inline = append(inline, string(data))
		}
	}
	for _, source := range inline {
		if key = cmp.Or(key, source); source != "" && strings.TrimSpace(source) != strings.TrimSpace(key) {
			return "", fault.Option("the flags and SPECFACT_MODULE_ variables name different keys; give one")
		}
	}
	return key, nil
}

// modulePaths returns paths, or with none the modules under packages/.
func modulePaths(paths []string) ([]string, error) {
	if len(paths) > 0 {
		return paths, nil
	}
	err := filepath.WalkDir("packages", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == specfact.ManifestFile {
			paths = append(paths, path)
		}
		return err
	})
	if len(paths) == 0 {
		return nil, fault.Option("name a path: there is no SpecFact module under packages/")
	}
	return paths, err
}

// moduleDir returns the folder of a module that is named by its manifest.
func moduleDir(path string) string {
	if base := filepath.Base(path); base == specfact.ManifestFile || base == specfact.LegacyManifestFile {
		return filepath.Dir(path)
	}
	return path
}

// moduleChecks are the flags of SpecFact's verifying script.
type moduleChecks struct {
	keyFile, keyPEM, base, unpackTo string
	enforce                         bool
}

func (m *moduleChecks) register(cmd *cobra.Command, o *verify.Options) {
	flags := cmd.Flags()
	flags.StringVar(&m.keyFile, "public-key-file", "", "SpecFact: trust the key in `FILE`")
	flags.StringVar(&m.keyPEM, "public-key-pem", "", "SpecFact: trust this `PEM` text")
	flags.BoolVar(&o.MetadataOnly, "metadata-only", false, "SpecFact: check only the form of the integrity block")
	flags.BoolVar(&o.Strict, "strict", false, "SpecFact: refuse any file outside the payload")
	flags.BoolVar(&m.enforce, "enforce-version-bump", false, "SpecFact: refuse a module that changed without a greater version")
	flags.StringVar(&m.base, "version-check-base", "", "SpecFact: the `REF` for that (default origin/$GITHUB_BASE_REF, or HEAD~1)")
	flags.StringVar(&m.unpackTo, "unpack-to", "", "SpecFact: unpack a tarball that passes into the new `DIR`")
	flags.Bool("payload-from-filesystem", true, "SpecFact: accepted for the script's sake; files are always read from disk")
}

// verify is verify.Path, with SpecFact's key sources and checks for its modules.
func (m *moduleChecks) verify(ctx context.Context, path string, o verify.Options) *verify.Report {
	if m.keyFile+m.keyPEM != "" || m.enforce {
		o.Format = cmp.Or(o.Format, verify.FormatSpecFact)
	}
	if o.Format == "" {
		o.Format, _ = verify.FormatOf(path) // the check will tell why there is none
	}
	if o.Format == verify.FormatSpecFact && !o.MetadataOnly && (o.Keys == nil || m.keyFile+m.keyPEM != "") {
		key, err := oneKey([]string{m.keyPEM, variable("PUBLIC_SIGN_KEY"), variable("SIGNING_PUBLIC_KEY_PEM")},
			[]string{m.keyFile, variable("PUBLIC_SIGN_KEY_FILE"), variable("SIGNING_PUBLIC_KEY_FILE")})
		keys, parseErr := keyset.Parse([]byte(key))
		if err = cmp.Or(err, parseErr); err != nil {
			return verify.Refusal(path, err)
		}
		o.Keys = keyset.Merge(o.Keys, keys)
	}
	if m.enforce {
		base := "HEAD~1"
		if branch := os.Getenv("GITHUB_BASE_REF"); branch != "" {
			base = "origin/" + branch
		}
		if err := sign.CheckSpecFactVersion(ctx, moduleDir(path), cmp.Or(m.base, base)); err != nil {
			return verify.Refusal(path, err)
		}
	}
	if m.unpackTo != "" {
		report, _ := verify.UnpackSpecFact(ctx, path, m.unpackTo, o)
		return report
	}
	report, _ := verify.Path(ctx, path, o) // the report has the error
	return report
}

// moduleSigning are the flags of SpecFact's signing script.
type moduleSigning struct {
	sign.SpecFactOptions
	keyFile, passphrase string
	fromFilesystem      bool
}

var moduleSigningNames = []string{"key-file", "passphrase", "allow-unsigned", "allow-same-version", "changed-only", "base-ref", "bump-version", "payload-from-filesystem"}

func (m *moduleSigning) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&m.keyFile, "key-file", "", "SpecFact: the private key's `FILE`")
	flags.StringVar(&m.passphrase, "passphrase", "", "SpecFact: its passphrase; other users can see this `TEXT`")
	flags.BoolVar(&m.AllowUnsigned, "allow-unsigned", false, "SpecFact: without a key, write only a checksum")
	flags.BoolVar(&m.AllowSameVersion, "allow-same-version", false, "SpecFact: sign a changed module whose version was not raised")
	flags.BoolVar(&m.ChangedOnly, "changed-only", false, "SpecFact: sign only the modules that differ from --base-ref")
	flags.StringVar(&m.BaseRef, "base-ref", "", "SpecFact: the `REF` to compare with (default HEAD)")
	flags.StringVar(&m.Bump, "bump-version", "", "SpecFact: raise an unchanged version's `PART`: patch, minor or major")
	flags.BoolVar(&m.fromFilesystem, "payload-from-filesystem", true, "SpecFact: with =false, sign the files that git tracks, tests too")
}

// signer returns nil if no key is given.
func (m *moduleSigning) signer(ctx context.Context, general *signerFlags) (sign.Signer, error) {
	key, err := oneKey([]string{variable("PRIVATE_SIGN_KEY"), variable("SIGNING_PRIVATE_KEY_PEM")},
		[]string{m.keyFile, variable("PRIVATE_SIGN_KEY_FILE"), variable("SIGNING_PRIVATE_KEY_FILE")})
	switch {
	case err != nil || key+general.key == "":
		return nil, err
	case key == "":
		return general.signer(ctx)
	case general.key != "":
		return nil, fault.Option("--key conflicts with --key-file or a SPECFACT_MODULE_ variable; give one")
	}
	secret := cmp.Or(strings.TrimSpace(m.passphrase), variable("PRIVATE_SIGN_KEY_PASSPHRASE"), variable("SIGNING_PRIVATE_KEY_PASSPHRASE"))
	asked := false
	signer, err := sign.ParseKey([]byte(key), func() ([]byte, error) {
		if asked = true; secret != "" {
			return []byte(secret), nil
		}
		return general.orPrompt(ctx)()
	})
	if err == nil && !asked && secret != "" {
		return nil, fault.New(sign.ErrPassphrase, "a passphrase was given, and the key is not encrypted")
	}
	return signer, fault.In("the private key", err)
}

func (m *moduleSigning) sign(ctx context.Context, paths []string, general *signerFlags) error {
	paths, err := modulePaths(paths)
	if err != nil {
		return err
	}
	for i, path := range paths {
		paths[i] = moduleDir(path)
	}
	signer, err := m.signer(ctx, general)
	if err != nil {
		return err
	}
	m.FromGitIndex = !m.fromFilesystem
	written, err := sign.SpecFact(ctx, paths, signer, m.SpecFactOptions)
	for _, file := range written {
		say(os.Stdout, "wrote %s", file)
	}
	if err != nil {
		say(os.Stderr, "modseal: %s", err)
		return exitCode(exitUnchecked) // as SpecFact's script does for any refusal
	}
	return nil
}
