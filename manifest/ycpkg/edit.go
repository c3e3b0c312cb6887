package ycpkg

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/text"
	"github.com/modseal/modseal/internal/yaml11"
)

// WithSignature returns the manifest's text with e as its only signature, or
// with add as its last. Nothing outside "signatures" changes.
func (m *Manifest) WithSignature(e Entry, add bool) ([]byte, error) {
	want := []Entry{e}
	if add = add && len(m.Signatures) > 0; add {
		want = append(slices.Clone(m.Signatures), e)
	}
	body := strings.TrimPrefix(m.source, text.BOM)
	for _, edited := range m.edits(yaml11.Source(body), e, add) {
		data := []byte(m.source[:len(m.source)-len(body)] + edited)
		if again, err := Parse(data, m.maxDepth); err == nil && bytes.Equal(again.Canonical, m.Canonical) && slices.Equal(again.Signatures, want) {
			return data, nil
		}
	}
	return nil, fault.Malformed("the signatures cannot be rewritten without changing the rest; remove them and sign again")
}

func (e Entry) fields() (fields [][2]string) {
	fingerprint := ""
	if e.Method == "ssh" {
		fingerprint = e.KeyID
	}
	for _, f := range [][2]string{
		{"signer", e.Signer}, {"method", e.Method}, {"key_id", e.KeyID}, {"key_fingerprint", fingerprint},
		{"timestamp", e.Timestamp}, {"signature_file", e.SignatureFile}, {"public_key_file", e.PublicKeyFile},
	} {
		if f[1] != "" {
			fields = append(fields, [2]string{f[0], strconv.Quote(f[1])})
		}
	}
	return fields
}

// edits returns the likely ways to write e into the text.
func (m *Manifest) edits(body yaml11.Source, e Entry, add bool) (edits []string) {
	var block, members []string
	dash := "- "
	for _, f := range e.fields() {
		block, members, dash = append(block, dash+f[0]+": "+f[1]), append(members, `"`+f[0]+`": `+f[1]), "  "
	}
	flow, i := "{"+strings.Join(members, ", ")+"}", yaml11.Find(m.root, signaturesKey)
	if !add || i == len(m.root.Content) {
		return body.Set(m.root, signaturesKey, block, "["+flow+"]")
	}
	list := m.root.Content[i+1]
	if list.Style&yaml.FlowStyle == 0 {
		indent, end := strings.Repeat(" ", list.Column-1), body.End(m.root, i)
		return []string{body.Splice(end, end, indent+strings.Join(block, "\n"+indent)+"\n")}
	}
	for _, end := range body.FlowEnds(list) {
		kept := strings.TrimRight(string(body[:end-1]), ", \r\n")
		edits = append(edits, kept+", "+flow+string(body[len(kept):]))
	}
	return edits
}
