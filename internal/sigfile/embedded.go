package sigfile

import (
	"bytes"

	"github.com/modseal/modseal/internal/mini"
	"github.com/modseal/modseal/internal/pgp"
	"github.com/modseal/modseal/internal/text"
)

// IsEmbedded reports whether data carries its own signature.
func IsEmbedded(data []byte) bool {
	return pgp.IsCleartext(data) || bytes.HasPrefix(data, []byte(mini.Comment))
}

// Embedded splits such a file into the signed content and its signatures.
func Embedded(data []byte, limit int) (content []byte, sigs []Signature, err error) {
	if bytes.HasPrefix(data, []byte(mini.Comment)) {
		sig, rest, err := mini.Cut(string(data))
		return []byte(rest), []Signature{{Mini: sig}}, err
	}
	message, err := pgp.ReadCleartext(bytes.TrimPrefix(data, []byte(text.BOM)), limit)
	if err != nil {
		return nil, nil, err
	}
	for _, sig := range message.Signatures {
		sigs = append(sigs, Signature{OpenPGP: sig})
	}
	return message.Text, sigs, nil
}
