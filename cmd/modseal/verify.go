package main

import (
	"cmp"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/safefile"
	"github.com/modseal/modseal/keyset"
	"github.com/modseal/modseal/verify"
)

// trustFlags say whom to trust.
type trustFlags struct {
	files                  []string
	denylist               string
	policy                 verify.Policy
	gnupg, require, forbid bool
}

func (t *trustFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		if name == "allowed-signers" || name == "gpg-keyring" {
			name = "trust-key"
		}
		return pflag.NormalizedName(name)
	})
	flags.StringArrayVar(&t.files, "trust-key", nil, "trust the keys in `FILE` in place of the embedded set (repeatable; also --allowed-signers, --gpg-keyring)")
	flags.BoolVar(&t.gnupg, "gnupg-keys", false, "trust your own GnuPG keys of marginal validity or better")
	flags.IntVar(&t.policy.Threshold, "threshold", 1, "demand `N` distinct trusted keys")
	flags.StringToIntVar(&t.policy.Roles, "require-role", nil, "demand N keys that have a role, as `ROLE=N`")
	flags.StringVar(&t.policy.Signer, "signer", "", "count only signatures by the key of `WHO`")
	flags.BoolVar(&t.policy.CurrentKeys, "current-keys", false, "refuse OpenPGP keys that have expired since they signed")
	flags.StringVar(&t.policy.Namespace, "namespace", "", "the `NAME`space of SSH signatures (default file)")
	flags.StringVar(&t.denylist, "denylist", "", "refuse the tags and digests in `FILE`")
}

func (t *trustFlags) registerRequirement(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&t.require, "require-signature", false, "refuse an unsigned PAL pack or SpecFact module, as is always done for other formats")
	cmd.Flags().BoolVar(&t.forbid, "forbid-signature", false, "refuse a PAL pack or SpecFact module that has a signature")
	cmd.MarkFlagsMutuallyExclusive("require-signature", "forbid-signature")
}

var trustFlagNames = []string{"trust-key", "gnupg-keys", "threshold", "require-role", "signer", "current-keys", "namespace", "denylist"}

// apply reads the files that the flags name into o.
func (t *trustFlags) apply(o *verify.Options) (err error) {
	if o.Policy = t.policy; t.policy.Threshold < 1 {
		return fault.Option("--threshold must be 1 or more")
	}
	if t.files != nil {
		if o.Keys, err = keyset.FromFiles(t.files...); err != nil {
			return err
		}
	}
	if t.gnupg {
		home, _ := os.UserHomeDir() // without one, the folder is not found
		own, err := keyset.FromGnuPG(cmp.Or(os.Getenv("GNUPGHOME"), filepath.Join(home, ".gnupg")))
		if err != nil {
			return err
		}
		o.Keys = keyset.Merge(o.Keys, own)
	}
	if t.require {
		o.Requirement = verify.SignatureRequired
	} else if t.forbid {
		o.Requirement = verify.SignatureForbidden
	}
	if t.denylist == "" {
		return nil
	}
	data, err := safefile.ReadPath(t.denylist, o.Limits.WithDefaults().Manifest)
	if err != nil {
		return err
	}
	o.Policy.Denylist, err = verify.ParseDenylist(data)
	return fault.In(t.denylist, err)
}

func verifyCommand() *cobra.Command {
	var trust trustFlags
	var o verify.Options
	var asJSON bool
	var modules moduleChecks
	cmd := &cobra.Command{
		Use:   "verify PATH...",
		Short: "Check a release, a checksum list, a PAL pack, a yapCAD package or a SpecFact module",
		Example: "  modseal verify dist --trust-key release.pub --tag v1.0.0\n" +
			"  modseal verify SHA256SUMS --trust-key publisher.asc --ignore-missing",
		RunE: func(cmd *cobra.Command, paths []string) error {
			paths, err := modulePaths(paths)
			if err != nil {
				return err
			}
			unusable := trust.apply(&o)
			var worst exitCode
			for _, path := range paths {
				var report *verify.Report
				if unusable != nil {
					report = verify.Refusal(path, unusable)
				} else {
					report = modules.verify(cmd.Context(), path, o)
				}
				if asJSON {
					printJSON(report)
				} else {
					printVerdict(report)
				}
				if worst != exitRejected && !report.Accepted {
					worst = codeOf(report)
				}
			}
			return worst.orNil()
		},
	}
	trust.register(cmd)
	modules.register(cmd, &o)
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print one JSON object for each path")
	flags.StringVar((*string)(&o.Format), "format", "", "the `FORMAT`: release, list, pal, ycpkg or specfact (default: told from the path)")
	flags.StringVar(&o.Tag, "tag", "", "demand that a release has this `TAG`")
	flags.StringVar(&o.SignatureFile, "signature", "", "the list's signature `FILE`, if it is not beside the list")
	flags.BoolVar(&o.SignatureOnly, "signature-only", false, "check the list's signature, but not the files that it names")
	flags.BoolVar(&o.IgnoreMissing, "ignore-missing", false, "accept it if only some of the listed files are there")
	trust.registerRequirement(cmd)
	return cmd
}

func printVerdict(r *verify.Report) {
	if r.Accepted {
		say(os.Stdout, "%s: %s", r.Package, r.Status)
		for _, s := range r.Signers() {
			if s.Signer == s.KeyID {
				say(os.Stdout, "  signed by %s (%s)", s.KeyID, s.Method)
			} else {
				say(os.Stdout, "  signed by %s (%s %s)", s.Signer, s.Method, s.KeyID)
			}
		}
	} else {
		say(os.Stderr, "%s: %s: %s", r.Package, r.Status, r.Error)
		if next := advice[r.Reason]; next != "" {
			say(os.Stderr, "  %s", next)
		}
	}
	for _, file := range r.Uncovered {
		say(os.Stderr, "  not covered by the signature: %s", file)
	}
	for _, warning := range r.Warnings {
		say(os.Stderr, "  warning: %s", warning)
	}
}

// advice is what to do next, by reason.
var advice = map[string]string{
	"signature_invalid":   "Do not use it. If the publisher has changed keys, get the new one from a source that you trust.",
	"checksum_mismatch":   "Do not use it. Get it again, and tell the publisher if it still differs.",
	"provenance_mismatch": "Do not use it. Check the tag and variant, or try another mirror.",
	"weak_key":            "Ask the publisher to sign with a stronger key.",
	"no_keys":             "Name the publisher's public key with --trust-key.",
	"unsigned":            "Ask the publisher for a signature. If a list has one elsewhere, name it with --signature.",
	"unavailable":         "Try again later, or name a mirror with --base-url.",
	"access_denied":       "Give a token with --token.",
	"offline":             "Run once without --offline to fill the cache.",
}
