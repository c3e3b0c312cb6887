// Package keyring is the key model: a key is its key material, whatever
// wrappings it came in.
package keyring

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/modseal/modseal/internal/allowed"
	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/mini"
	"github.com/modseal/modseal/internal/pgp"
)

const minRSABits = 2048

// Ring is a set of keys. It does not change once it has been handed out.
type Ring struct {
	keys        []*Key
	byID        map[string]*Key
	revocations []*pgp.Signature
	warnings    []string
}

// Key is one piece of key material in all its wrappings.
type Key struct {
	ID     string
	Public crypto.PublicKey // nil for a pin whose key has not been found
	PEM    bool
	Certs  []*pgp.Cert
	SSH    []*allowed.Line
	Mini   *mini.Key

	Pinned              bool
	Directory           string // the address under which a Web Key Directory has the key
	Name                string
	Roles               []string  // in lower case
	NotBefore, NotAfter time.Time // zero for open ends
	Retired             bool
	Revoked             bool
}

// ID returns the hex SHA-256 of a key's SubjectPublicKeyInfo, or of its
// material where the standard library cannot write one.
func ID(public crypto.PublicKey) string {
	der, ok := public.(pgp.Opaque)
	if !ok {
		der, _ = x509.MarshalPKIXPublicKey(public)
	}
	sum := sha256.Sum256(der)
	return hex.EncodeToString(sum[:])
}

// SSHMaterial returns the key inside an SSH key or certificate.
func SSHMaterial(key ssh.PublicKey) crypto.PublicKey {
	if cert, ok := key.(*ssh.Certificate); ok {
		key = cert.Key
	}
	if inner, ok := key.(ssh.CryptoPublicKey); ok && key.Type() != "ssh-dss" {
		return inner.CryptoPublicKey()
	}
	return pgp.Opaque(key.Marshal())
}

// Strong returns ErrWeakKey for a key that may certify nothing.
func Strong(public crypto.PublicKey) error {
	const openPGPDSA = 17
	switch key := public.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits {
			return fault.New(fault.ErrWeakKey, "the RSA key has %d bits, and %d are needed", bits, minRSABits)
		}
		return nil
	case *ecdsa.PublicKey, ed25519.PublicKey:
		return nil
	case pgp.Opaque:
		// An SSH blob opens with 0, and an OpenPGP key with its algorithm.
		if key[0] != 0 && key[0] != openPGPDSA {
			return nil
		}
	}
	return fault.New(fault.ErrWeakKey, "DSA keys, and others that are not RSA, ECDSA or EdDSA, are refused")
}

// Keys returns the keys in the order in which they were added.
func (r *Ring) Keys() []*Key {
	if r == nil {
		return nil
	}
	return r.keys
}

// Key returns the key with an id, or nil.
func (r *Ring) Key(id string) *Key { return r.byID[id] }

// Warnings tells what was skipped in reading.
func (r *Ring) Warnings() []string { return r.warnings }

// Warn adds to the warnings of a ring that has not been handed out.
func (r *Ring) Warn(warning string) { r.warnings = append(r.warnings, warning) }

// add merges a wrapping into the ring. Retirement and revocation stick, and
// the narrower validity wins.
func (r *Ring) add(in *Key) {
	if in.ID == "" {
		in.ID = ID(in.Public)
	}
	key := r.byID[in.ID]
	if key == nil {
		if r.byID == nil {
			r.byID = map[string]*Key{}
		}
		key = &Key{ID: in.ID}
		r.byID[in.ID], r.keys = key, append(r.keys, key)
	}
	if key.Public == nil {
		key.Public = in.Public
	}
	key.Name, key.Directory, key.Mini = cmp.Or(key.Name, in.Name), cmp.Or(key.Directory, in.Directory), cmp.Or(key.Mini, in.Mini)
	key.Roles = slices.Compact(slices.Sorted(slices.Values(slices.Concat(key.Roles, in.Roles))))
	if in.NotBefore.After(key.NotBefore) {
		key.NotBefore = in.NotBefore
	}
	if !in.NotAfter.IsZero() && (key.NotAfter.IsZero() || in.NotAfter.Before(key.NotAfter)) {
		key.NotAfter = in.NotAfter
	}
	key.PEM, key.Pinned = key.PEM || in.PEM, key.Pinned || in.Pinned
	key.Retired, key.Revoked = key.Retired || in.Retired, key.Revoked || in.Revoked
	key.SSH = append(key.SSH, in.SSH...)
	key.Certs = append(key.Certs, in.Certs...)
}

// mergeCopies leaves one certificate for each fingerprint.
func (k *Key) mergeCopies() {
	var groups [][]*pgp.Cert
	at := map[string]int{}
	for _, cert := range k.Certs {
		if _, seen := at[string(cert.Primary.Fingerprint)]; !seen {
			at[string(cert.Primary.Fingerprint)], groups = len(groups), append(groups, nil)
		}
		i := at[string(cert.Primary.Fingerprint)]
		groups[i] = append(groups[i], cert)
	}
	for i, copies := range groups {
		if k.Certs[i] = copies[0]; len(copies) > 1 {
			k.Certs[i] = pgp.Merge(copies...)
		}
	}
	k.Certs = k.Certs[:len(groups)]
}

// Merge returns the union of rings, with each revocation certificate applied
// to its key.
func Merge(rings ...*Ring) *Ring {
	all := &Ring{}
	for _, r := range rings {
		if r == nil {
			continue
		}
		for _, key := range r.keys {
			all.add(key)
		}
		all.revocations = append(all.revocations, r.revocations...)
		all.warnings = append(all.warnings, r.warnings...)
	}
	revocations := map[uint64][]*pgp.Packet{}
	for _, revocation := range all.revocations {
		revocations[revocation.Hint()] = append(revocations[revocation.Hint()], revocation.Packet)
	}
	for _, key := range all.keys {
		key.mergeCopies()
		for i, cert := range key.Certs {
			if sigs := revocations[cert.Primary.KeyId]; sigs != nil {
				key.Certs[i] = cert.With(sigs)
			}
		}
	}
	return all
}

// Of returns a ring with one key of another.
func Of(key *Key) *Ring { return &Ring{keys: []*Key{key}, byID: map[string]*Key{key.ID: key}} }

// Pin returns a ring that trusts one id.
func Pin(id, directory string) (*Ring, error) {
	raw, err := hex.DecodeString(id)
	if err != nil || len(raw) != sha256.Size {
		return nil, fault.Malformed("the key-id %q is not 64 hex digits", id)
	}
	r := &Ring{}
	r.add(&Key{ID: hex.EncodeToString(raw), Pinned: true, Directory: directory})
	return r, nil
}

// Fill returns r with the keys of found that hash to its pins. Whoever sent
// found is not trusted, so only what those keys say of themselves is taken.
func (r *Ring) Fill(found *Ring) *Ring {
	taken := &Ring{}
	for _, key := range found.Keys() {
		if pin := r.Key(key.ID); pin == nil || !pin.Pinned {
			continue
		}
		clean := &Key{ID: key.ID, Public: key.Public, PEM: key.PEM, Mini: key.Mini}
		for _, cert := range key.Certs {
			if state := cert.State(); state.Keys[0].Bound {
				clean.Certs = append(clean.Certs, state.Checked)
			}
		}
		for _, line := range key.SSH {
			if plain, err := allowed.Parse(string(ssh.MarshalAuthorizedKey(line.Key))); err == nil && plain.Unrestricted() && r.Key(key.ID).SSH == nil {
				clean.SSH = []*allowed.Line{plain}
			}
		}
		if clean.PEM || clean.Certs != nil || clean.SSH != nil || clean.Mini != nil {
			taken.add(clean)
		}
	}
	return Merge(r, taken)
}

// Export writes the key in each of its wrappings.
func (k *Key) Export() []byte {
	var out []byte
	if der, err := x509.MarshalPKIXPublicKey(k.Public); err == nil && k.PEM {
		out = pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
	}
	for _, cert := range k.Certs {
		out = append(out, pgp.Armor(pgp.PublicBlock, cert.Bytes())...)
	}
	for _, line := range k.SSH {
		out = append(out, line.Text+"\n"...)
	}
	if k.Mini != nil {
		out = append(out, mini.Comment+" public key "+k.Mini.KeyNumber+"\n"+k.Mini.Line+"\n"...)
	}
	return out
}

// Active reports why the key's signatures do not count now. A nil key has no
// such reason.
func (k *Key) Active(now time.Time) error {
	switch {
	case k == nil:
		return nil
	case k.Retired:
		return fault.New(fault.ErrKeyRetired, "the key is retired")
	case now.Before(k.NotBefore), !k.NotAfter.IsZero() && now.After(k.NotAfter):
		return fault.New(fault.ErrKeyExpired, "the key is outside its validity in the key-set")
	}
	return nil
}

// Unrestricted reports whether the key is trusted for more than what some
// allowed_signers line or minisign permits.
func (k *Key) Unrestricted() bool {
	return k.PEM || k.Certs != nil || slices.ContainsFunc(k.SSH, (*allowed.Line).Unrestricted)
}

// Is reports whether who is the key's id, name, fingerprint or user ID.
func (k *Key) Is(who string) bool {
	digits := strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(who, " ", "")), "0x")
	if digits == k.ID || who == k.Name && who != "" || k.Mini != nil && strings.EqualFold(digits, k.Mini.KeyNumber) ||
		len(k.SSH) > 0 && who == ssh.FingerprintSHA256(k.SSH[0].Key) {
		return true
	}
	return slices.ContainsFunc(k.Certs, func(cert *pgp.Cert) bool {
		return cert.State().HasUser(who) || slices.ContainsFunc(cert.State().Keys, func(s pgp.KeyState) bool {
			return s.Bound && (strings.EqualFold(digits, pgp.Fingerprint(s.Key)) || strings.EqualFold(digits, pgp.KeyID(s.Key.KeyId)))
		})
	})
}

// Label returns the name that the caller, or the key itself, gives the key.
func (k *Key) Label() string {
	if k.Name != "" {
		return k.Name
	}
	for _, cert := range k.Certs {
		if ids := cert.State().UserIDs; len(ids) > 0 {
			return ids[0]
		}
	}
	if len(k.SSH) == 0 {
		return ""
	}
	if principals := k.SSH[0].Principals; principals != "" && principals != "*" {
		return principals
	}
	return k.SSH[0].Comment
}

// Revoked reports whether any wrapping in r revokes the key material with id,
// as a key of its own or as a subkey.
func (r *Ring) Revoked(id string) bool {
	for _, key := range r.keys {
		if key.ID == id && key.Revoked {
			return true
		}
		for _, cert := range key.Certs {
			for _, sub := range cert.Keys() {
				if ID(pgp.Material(sub)) == id && fault.IsAny(cert.State().Allows(sub, sub.CreationTime), fault.ErrKeyRevoked) {
					return true
				}
			}
		}
	}
	return false
}
