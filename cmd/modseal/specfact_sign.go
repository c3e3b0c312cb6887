package main

import (
	"cmp"
	"context"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/sign"
)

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
