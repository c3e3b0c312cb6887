package sign

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/pgp"
)

// GPGOptions choose a key of the installed gpg.
type GPGOptions struct {
	// Key is anything that gpg's --local-user takes. Empty is the default key.
	Key string
	// Home is gpg's --homedir. Empty leaves that to gpg.
	Home string
	// Passphrase, if set, is asked once and stands in for gpg's own prompt.
	Passphrase Passphrase
}

type gpgSigner struct {
	args           []string
	secret, public []byte
}

// FromGPG signs by running gpg, so that smart cards and gpg-agent work. It
// signs a fixed text once, to learn which key gpg chooses.
func FromGPG(ctx context.Context, o GPGOptions) (Signer, error) {
	s := &gpgSigner{args: []string{"--batch", "--no-tty"}}
	if o.Home != "" {
		s.args = append(s.args, "--homedir", o.Home)
	}
	if o.Key != "" {
		s.args = append(s.args, "--local-user", o.Key)
	}
	if o.Passphrase != nil {
		secret, err := o.Passphrase()
		if err != nil {
			return nil, err
		}
		s.secret, s.args = append(slices.Clip(secret), '\n'), append(s.args, "--pinentry-mode", "loopback", "--passphrase-fd", "0")
	}
	probe, err := s.Sign(ctx, Message{Scheme: SchemeOpenPGP, Data: []byte("modseal: which key signs?\n")})
	if err != nil {
		return nil, err
	}
	sigs, err := pgp.ReadSignatures(probe, 1)
	if err != nil {
		return nil, fault.In("gpg's signature", err)
	}
	s.public, err = s.run(ctx, nil, "--armor", "--export", pgp.KeyID(sigs[0].Issuer))
	return orNil(s, err)
}

func (s *gpgSigner) run(ctx context.Context, input []byte, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "gpg", slices.Concat(s.args, args)...)
	var stderr strings.Builder
	cmd.Stdin, cmd.Stderr = bytes.NewReader(slices.Concat(s.secret, input)), &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("gpg: %w: %s", err, strings.Join(strings.Fields(stderr.String()), " "))
	}
	return out, nil
}

func (s *gpgSigner) PublicKey() []byte { return bytes.Clone(s.public) }
func (s *gpgSigner) Schemes() []Scheme { return []Scheme{SchemeOpenPGP} }

func (s *gpgSigner) Sign(ctx context.Context, m Message) ([]byte, error) {
	if m.Scheme != SchemeOpenPGP {
		return nil, cannotMake(m.Scheme)
	}
	return s.run(ctx, m.Data, "--no-armor", "--no-textmode", "--detach-sign", "--output", "-")
}
