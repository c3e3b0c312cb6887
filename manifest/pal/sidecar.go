// Package pal reads PAL packs and their signature sidecars. Use
// verify.LoadPack to get a pack that has been verified before it was parsed.
//
// The signature is RSASSA-PSS with SHA-256 and a 32-byte salt, over the raw
// bytes of pack.yaml. The sidecar is two lines:
//
//	# pal-pack-signature/v1 alg=rsa-pss-sha256 keyid=<8 hex digits>
//	<base64>
package pal

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/text"
)

// The files of a pack.
const (
	PackFile    = "pack.yaml"
	SidecarFile = "pack.yaml.sig"
)

const (
	header    = "# pal-pack-signature/v1"
	algorithm = "alg=rsa-pss-sha256"
)

// FormatSidecar returns the sidecar for a signature by the key with a key-id.
func FormatSidecar(keyID string, signature []byte) []byte {
	return []byte(header + " " + algorithm + " keyid=" + keyID[:min(len(keyID), 8)] + "\n" + base64.StdEncoding.EncodeToString(signature) + "\n")
}

// ParseSidecar returns the readings of the signature to try: the second line
// alone, and all lines after the header joined. The keyid is not signed, so it
// is not returned.
func ParseSidecar(data []byte) (signatures [][]byte, err error) {
	var lines [][]string
	for line := range strings.Lines(text.Decode(data)) {
		if fields := strings.Fields(line); len(fields) > 0 {
			lines = append(lines, fields)
		}
	}
	if len(lines) < 2 || !strings.HasPrefix(strings.Join(lines[0], " ")+" ", header+" ") {
		return nil, fault.Malformed("it must be the line %q and then the signature", header+" "+algorithm)
	}
	if named := slices.DeleteFunc(lines[0], func(f string) bool { return !strings.HasPrefix(f, "alg=") }); !slices.Equal(named, []string{algorithm}) {
		return nil, fault.Malformed("its header must name %s, and names %q", algorithm, named)
	}
	for _, encoded := range slices.Compact([]string{strings.Join(lines[1], ""), strings.Join(slices.Concat(lines[1:]...), "")}) {
		if signature, err := base64.StdEncoding.Strict().DecodeString(encoded); err == nil {
			signatures = append(signatures, signature)
		}
	}
	if signatures == nil {
		return nil, fault.Malformed("its signature is not base64")
	}
	return signatures, nil
}
