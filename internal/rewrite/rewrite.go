// Package rewrite puts what signing adds into a YAML manifest, and keeps all
// else as its author wrote it. Every edit is read back before it is returned.
package rewrite

import (
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/text"
	"github.com/modseal/modseal/internal/yaml11"
)

// first returns the first of the proposed edits of a key that reads back right.
func first(data []byte, key string, propose func(yaml11.Source, *yaml.Node) []string, right func([]byte) bool) ([]byte, error) {
	root, _, err := yaml11.Mapping(data, yaml11.Limits{})
	if err != nil {
		return nil, err
	}
	body := strings.TrimPrefix(string(data), text.BOM)
	for _, edit := range propose(yaml11.Source(body), root) {
		if edited := []byte(string(data[:len(data)-len(body)]) + edit); right(edited) {
			return edited, nil
		}
	}
	return nil, fault.Malformed("%q cannot be rewritten without changing the rest; write it plainly, or remove it", key)
}
