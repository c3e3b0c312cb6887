package sign

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"io"
	"slices"

	"github.com/hiddeco/sshsig"
	"golang.org/x/crypto/ssh"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/keyring"
)

// ContextSigner is a crypto.Signer that makes a remote call. This package
// prefers SignContext, so that the call ends with the caller's context.
type ContextSigner interface {
	crypto.Signer
	SignContext(ctx context.Context, digest []byte, opts crypto.SignerOpts) ([]byte, error)
}

// bound is a key for one call. It keeps the key's error, which go-crypto drops.
type bound struct {
	crypto.Signer
	ctx context.Context
	err error
}

func (b *bound) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) (sig []byte, err error) {
	if remote, ok := b.Signer.(ContextSigner); ok {
		sig, b.err = remote.SignContext(b.ctx, digest, opts)
	} else if b.err = b.ctx.Err(); b.err == nil {
		sig, b.err = b.Signer.Sign(random, digest, opts)
	}
	return sig, b.err
}

type cryptoSigner struct {
	key     crypto.Signer
	public  []byte
	schemes []Scheme
}

// FromCrypto signs with an RSA, ECDSA or Ed25519 key behind any crypto.Signer,
// such as a hardware module. Its public key is PEM.
func FromCrypto(key crypto.Signer) (Signer, error) { return orNil(newCryptoSigner(key)) }

// orNil keeps a nil pointer from becoming a Signer that is not nil.
func orNil[S Signer](s S, err error) (Signer, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newCryptoSigner(key crypto.Signer) (*cryptoSigner, error) {
	s := &cryptoSigner{key: key, schemes: []Scheme{SchemeBare, SchemeSSH}}
	switch key.Public().(type) {
	case *rsa.PublicKey:
		s.schemes = []Scheme{SchemePSS, SchemeBare, SchemeSSH}
	case *ecdsa.PublicKey, ed25519.PublicKey:
	default:
		return nil, fault.Option("a key of type %T cannot sign; use RSA, ECDSA or Ed25519", key.Public())
	}
	der, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		return nil, err
	}
	s.public = pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
	return s, keyring.Strong(key.Public())
}

func (s *cryptoSigner) PublicKey() []byte { return bytes.Clone(s.public) }
func (s *cryptoSigner) Schemes() []Scheme { return slices.Clone(s.schemes) }

func (s *cryptoSigner) Sign(ctx context.Context, m Message) ([]byte, error) {
	key, sum := &bound{Signer: s.key, ctx: ctx}, sha256.Sum256(m.Data)
	_, isEd25519 := s.key.Public().(ed25519.PublicKey)
	switch {
	case !slices.Contains(s.schemes, m.Scheme):
		return nil, cannotMake(m.Scheme)
	case m.Scheme == SchemePSS:
		return key.Sign(rand.Reader, sum[:], &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash, Hash: crypto.SHA256})
	case m.Scheme == SchemeBare && isEd25519:
		return key.Sign(rand.Reader, m.Data, crypto.Hash(0))
	case m.Scheme == SchemeBare:
		return key.Sign(rand.Reader, sum[:], crypto.SHA256)
	}
	signer, err := ssh.NewSignerFromSigner(key)
	if err != nil {
		return nil, err
	}
	return signSSH(signer, m)
}

func signSSH(signer ssh.Signer, m Message) ([]byte, error) {
	sig, err := sshsig.Sign(bytes.NewReader(m.Data), signer, sshsig.HashSHA512, m.Namespace)
	if err != nil {
		return nil, err
	}
	return sshsig.Armor(sig), nil
}
