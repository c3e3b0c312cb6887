package keyring

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/modseal/modseal/internal/fault"
)

const setFileVersion = 1

// EndOfDay makes ParseTime read a date as the last second of that day.
const EndOfDay = 24*time.Hour - time.Second

type setFile struct {
	Version int        `yaml:"modseal-keyset"`
	Keys    []setEntry `yaml:"keys"`
}

type setEntry struct {
	ID        string   `yaml:"id"`
	Key       string   `yaml:"key"`
	Name      string   `yaml:"name"`
	WKD       string   `yaml:"wkd"`
	Status    string   `yaml:"status"`
	Roles     []string `yaml:"roles"`
	NotBefore string   `yaml:"not_before"`
	NotAfter  string   `yaml:"not_after"`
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

// ParseSetFile reads a key-set file, and tells the id of each entry.
func ParseSetFile(content string) (*Ring, []string, error) {
	var file setFile
	decoder := yaml.NewDecoder(strings.NewReader(content))
	decoder.KnownFields(true) // a misspelt status must not pass for none
	err := decoder.Decode(&file)
	switch {
	case file.Version > setFileVersion:
		return nil, nil, fault.Malformed("the key-set file has version %d, and this modseal reads %d", file.Version, setFileVersion)
	case err != nil:
		return nil, nil, fault.Malformed("the key-set file cannot be read: %s", strings.Join(strings.Fields(err.Error()), " "))
	case file.Version != setFileVersion:
		return nil, nil, fault.Malformed("a key-set file needs the line modseal-keyset: %d", setFileVersion)
	case !errors.Is(decoder.Decode(new(yaml.Node)), io.EOF):
		return nil, nil, fault.Malformed("the key-set file holds more than one document")
	}
	rings, ids := make([]*Ring, len(file.Keys)), make([]string, len(file.Keys))
	for i, entry := range file.Keys {
		if rings[i], err = entry.ring(); err != nil {
			return nil, nil, fault.In(fmt.Sprintf("entry %d", i+1), err)
		}
		ids[i] = rings[i].keys[0].ID
	}
	return Merge(rings...), ids, nil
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
	key.Name, key.Directory, key.Pinned = e.Name, e.WKD, key.Pinned || e.WKD != ""
	for _, role := range e.Roles {
		key.Roles = append(key.Roles, strings.ToLower(role))
	}
	if key.NotBefore, err = ParseTime(e.NotBefore, 0); err != nil {
		return nil, err
	}
	if key.NotAfter, err = ParseTime(e.NotAfter, EndOfDay); err != nil {
		return nil, err
	}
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

// ParseTime reads RFC 3339, or a date, which means that far into the UTC day.
func ParseTime(s string, intoDay time.Duration) (time.Time, error) {
	if day, err := time.Parse(time.DateOnly, s); err == nil {
		return day.Add(intoDay), nil
	}
	t, err := time.Parse(time.RFC3339, strings.ToUpper(strings.Replace(s, " ", "T", 1)))
	if err != nil && s != "" {
		return t, fault.Malformed("the time %q is neither YYYY-MM-DD nor RFC 3339", s)
	}
	return t, nil
}
