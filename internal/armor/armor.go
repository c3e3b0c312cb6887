// Package armor splits text into its BEGIN/END blocks. PEM, OpenPGP and SSH
// share that shape, and people join blocks of all three in one file, whereas
// each library reads the first block of its own kind and drops the rest.
package armor

import (
	"encoding/base64"
	"strings"

	"github.com/modseal/modseal/internal/fault"
)

const (
	begin  = "-----BEGIN "
	end    = "-----END "
	dashes = "-----"
)

// Part is one block, or the text between two blocks.
type Part struct {
	Line int    // where it starts, from 1
	Type string // such as "PUBLIC KEY"; empty for plain text
	Text string // plain text
	Body []byte // a block's decoded content
	Err  error  // why a block could not be decoded
}

// Split cuts s, whose lines end in LF or CRLF, into parts. It leaves out
// parts that are only white space.
func Split(s string) []Part {
	// cat joins files that lack a last newline like this.
	lines := strings.Split(strings.ReplaceAll(s, dashes+begin, dashes+"\n"+begin), "\n")
	var parts []Part
	for i := 0; i < len(lines); {
		stop := i + 1
		for stop < len(lines) && !opens(lines[stop]) {
			stop++
		}
		part := Part{Line: i + 1}
		if opens(lines[i]) {
			stop = i + part.decode(lines[i:stop])
		} else {
			part.Text = strings.Join(lines[i:stop], "\n")
		}
		if part.Type != "" || strings.TrimSpace(part.Text) != "" {
			parts = append(parts, part)
		}
		i = stop
	}
	return parts
}

func opens(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, begin) && strings.HasSuffix(line, dashes) && len(line) > len(begin+dashes)
}

// decode reads the block that lines open with, and returns its length.
func (p *Part) decode(lines []string) int {
	p.Type = strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(lines[0]), begin), dashes)
	var body strings.Builder
	summed := false
	for i := 1; i < len(lines); i++ {
		switch line := strings.TrimSpace(lines[i]); {
		case line == end+p.Type+dashes:
			var err error
			if p.Body, err = base64.StdEncoding.DecodeString(body.String()); err != nil {
				p.Body, p.Err = nil, fault.Malformed("the %s block is damaged: it is not base64", p.Type)
			}
			return i + 1
		case line == "", body.Len() == 0 && strings.Contains(line, ":"):
		case !summed && len(line) == 5 && line[0] == '=':
			summed = true // OpenPGP's CRC, which RFC 9580 tells readers to ignore
		case summed:
			body.WriteByte('!')
		default:
			body.WriteString(line)
		}
	}
	p.Err = fault.Malformed("the %s block has no END line", p.Type)
	return len(lines)
}
