package main

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/modseal/modseal/keyset"
	"github.com/modseal/modseal/sign"
	"github.com/modseal/modseal/verify"
)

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
