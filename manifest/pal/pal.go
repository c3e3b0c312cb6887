// Package pal reads and validates PAL packs. Use
// verify.LoadPAL to get a pack that has been verified before it was parsed.
//
// The signature is RSASSA-PSS with SHA-256 and a 32-byte salt, over the raw
// bytes of pack.yaml. The sidecar is two lines:
//
//	# pal-pack-signature/v1 alg=rsa-pss-sha256 keyid=<8 hex digits>
//	<base64>
package pal

// The files of a pack.
const (
	PackFile    = "pack.yaml"
	SidecarFile = "pack.yaml.sig"
)
