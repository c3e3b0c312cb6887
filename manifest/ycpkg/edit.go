package ycpkg

import (
	"bytes"
	"iter"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/text"
)

// WithSignature returns the manifest's text with e as its only signature, or
// with add as its last. Nothing outside "signatures" changes.
func (m *Manifest) WithSignature(e Entry, add bool) ([]byte, error) {
	want := []Entry{e}
	if add = add && len(m.Signatures) > 0; add {
		want = append(slices.Clone(m.Signatures), e)
	}
	body := strings.TrimPrefix(m.source, text.BOM)
	ed := editor{body: body, root: m.root, fields: e.fields(), add: add, newline: "\n"}
	if strings.Contains(body, "\r\n") {
		ed.newline = "\r\n"
	}
	// The parser tells where nodes start but not where they end, so each likely
	// edit is tried, and kept only if it reads back right.
	for edited := range ed.candidates() {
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

type editor struct {
	body, newline string
	root          *yaml.Node
	fields        [][2]string
	add           bool
}

// offset turns the parser's line and column, both from 1, into a byte offset.
func (ed editor) offset(line, column int) int {
	for i, r := range ed.body {
		switch {
		case line == 1 && column == 1:
			return i
		case line == 1:
			column--
		case r == '\n' || r == '\u0085' || r == '\u2028' || r == '\u2029' || r == '\r' && !strings.HasPrefix(ed.body[i:], "\r\n"):
			line--
		}
	}
	return len(ed.body)
}

func (ed editor) flow() string {
	var members []string
	for _, f := range ed.fields {
		members = append(members, `"`+f[0]+`": `+f[1])
	}
	return "{" + strings.Join(members, ", ") + "}"
}

func (ed editor) item(column int) (lines string) {
	dash := "- "
	for _, f := range ed.fields {
		lines, dash = lines+strings.Repeat(" ", column-1)+dash+f[0]+": "+f[1]+ed.newline, "  "
	}
	return lines
}

// splice puts whole lines in place of body[from:to].
func (ed editor) splice(from, to int, lines string) string {
	if last, _ := utf8.DecodeLastRuneInString(ed.body[:from]); from == len(ed.body) && last != '\n' {
		lines = ed.newline + lines
	}
	return ed.body[:from] + lines + ed.body[to:]
}

// contentEnd steps back from end over blank lines, comments and an end marker.
func (ed editor) contentEnd(end int) int {
	for end > 0 {
		start := strings.LastIndexByte(ed.body[:end-1], '\n') + 1
		if line := strings.TrimSpace(ed.body[start:end]); line != "" && line != "..." && line[0] != '#' {
			break
		}
		end = start
	}
	return end
}

func (ed editor) candidates() iter.Seq[string] {
	nodes, inFlow := ed.root.Content, ed.root.Style&yaml.FlowStyle != 0
	i := 0
	for i < len(nodes) && nodes[i].Value != signaturesKey {
		i += 2
	}
	switch {
	case len(nodes) == 0:
		return slices.Values([]string{})
	case i == len(nodes) && inFlow:
		at := ed.offset(nodes[0].Line, nodes[0].Column)
		return slices.Values([]string{ed.body[:at] + `"` + signaturesKey + `": [` + ed.flow() + "], " + ed.body[at:]})
	case inFlow || i < len(nodes) && ed.add && nodes[i+1].Style&yaml.FlowStyle != 0:
		return ed.inFlow(nodes[i+1])
	}
	column := nodes[0].Column
	block := strings.Repeat(" ", column-1) + signaturesKey + ":" + ed.newline + ed.item(column)
	end := len(ed.body)
	if i+2 < len(nodes) {
		end = ed.offset(nodes[i+2].Line, 1)
	}
	trimmed := ed.contentEnd(end)
	switch {
	case i == len(nodes): // at the end, unless that would change a block scalar
		first := ed.offset(nodes[0].Line, 1)
		return slices.Values([]string{ed.splice(end, end, block), ed.splice(trimmed, trimmed, block), ed.splice(first, first, block)})
	case ed.add:
		return slices.Values([]string{ed.splice(trimmed, trimmed, ed.item(nodes[i+1].Column))})
	}
	return slices.Values([]string{ed.splice(ed.offset(nodes[i].Line, 1), trimmed, block)})
}

// inFlow edits a value in flow style, trying the first few closing brackets.
func (ed editor) inFlow(value *yaml.Node) iter.Seq[string] {
	return func(yield func(string) bool) {
		start := ed.offset(value.Line, value.Column)
		replace := func(end int) bool { return yield(ed.body[:start] + "[" + ed.flow() + "]" + ed.body[end:]) }
		if value.Kind == yaml.ScalarNode {
			replace(min(start+len(value.Value), len(ed.body)))
			return
		}
		for end, tries := start, 0; tries < 32 && strings.Contains(ed.body[end:], "]"); tries++ {
			end += strings.IndexByte(ed.body[end:], ']') + 1
			kept := strings.TrimRight(ed.body[:end-1], ", \r\n")
			if ed.add && !yield(kept+", "+ed.flow()+ed.body[len(kept):]) || !ed.add && !replace(end) {
				return
			}
		}
	}
}
