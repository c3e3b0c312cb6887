package keyring

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/modseal/modseal/internal/fault"
)

const setFileVersion = 1

type setFile struct {
	Version int        `yaml:"modseal-keyset"`
	Keys    []setEntry `yaml:"keys"`
}

type setEntry struct {
	ID     string `yaml:"id"`
	Key    string `yaml:"key"`
	Name   string `yaml:"name"`
	WKD    string `yaml:"wkd"`
	Status string `yaml:"status"`
}

// isSetFile errs towards yes: read as loose blocks, a damaged key-set file
// would bring its revoked keys back.
func isSetFile(content string) bool {
	for line := range strings.Lines(content) {
		field, _, ok := strings.Cut(line, ":")
		switch strings.ToLower(strings.Trim(field, " \t{-\"'")) {
		case "modseal-keyset", "keys", "status":
			if ok {
				return true
			}
		}
	}
	return false
}

func parseSetFile(content string) (*Ring, error) {
	var file setFile
	decoder := yaml.NewDecoder(strings.NewReader(content))
	decoder.KnownFields(true) // a misspelt status must not pass for none
	err := decoder.Decode(&file)
	switch {
	case file.Version > setFileVersion:
		return nil, fault.Malformed("the key-set file has version %d, and this modseal reads %d", file.Version, setFileVersion)
	case err != nil:
		return nil, fault.Malformed("the key-set file cannot be read: %s", strings.Join(strings.Fields(err.Error()), " "))
	case file.Version != setFileVersion:
		return nil, fault.Malformed("a key-set file needs the line modseal-keyset: %d", setFileVersion)
	case !errors.Is(decoder.Decode(new(yaml.Node)), io.EOF):
		return nil, fault.Malformed("the key-set file holds more than one document")
	}
	rings := make([]*Ring, len(file.Keys))
	for i, entry := range file.Keys {
		if rings[i], err = entry.ring(); err != nil {
			return nil, fault.In(fmt.Sprintf("entry %d", i+1), err)
		}
	}
	return Merge(rings...), nil
}

func (e setEntry) ring() (r *Ring, err error) {
	if e.Key == "" {
		r, err = Pin(e.ID, e.WKD)
	} else {
		r, err = parseKeys("key", []byte(e.Key))
	}
	switch {
	case err != nil:
		return nil, err
	case len(r.keys) != 1:
		return nil, fault.Malformed("it holds %d keys, not one", len(r.keys))
	case e.ID != "" && !strings.EqualFold(e.ID, r.keys[0].ID):
		return nil, fault.Malformed("its key has the id %s, not %s", r.keys[0].ID, e.ID)
	}
	key := r.keys[0]
	key.Name = e.Name
	switch strings.ToLower(e.Status) {
	case "", "active":
	case "retired":
		key.Retired = true
	case "revoked":
		key.Revoked = true
	default:
		return nil, fault.Malformed("the status %q is not active, retired or revoked", e.Status)
	}
	return r, nil
}
