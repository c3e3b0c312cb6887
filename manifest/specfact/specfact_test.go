package specfact_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"testing"

	kit "github.com/modseal/modseal/internal/testkit"
	"github.com/modseal/modseal/manifest"
	"github.com/modseal/modseal/manifest/specfact"
)

func ExampleParse() {
	m, _ := specfact.Parse([]byte("name: a/b\nversion: 1.10\nmodule_dependencies: [a/c]\nmodule_dependencies_versioned: [x, {name: a/d, version_specifier: ~=2.1}]\n"), 0)
	fmt.Println(m.Version, m.Modules)
	// Output: 1.1 [{a/d ~=2.1} {a/c }]
}

func comparePairs(t *testing.T, data []byte) {
	t.Helper()
	var pairs []struct{ YAML, Canonical string }
	kit.Is(t, json.Unmarshal(data, &pairs))
	kit.Equal(t, len(pairs) > 100, true)
	for _, p := range pairs {
		m, err := specfact.Parse([]byte(p.YAML), 0)
		if err != nil {
			t.Fatalf("%q: %v", p.YAML, err)
		}
		kit.Equal(t, string(m.Canonical), p.Canonical)
	}
}

func TestCanonical(t *testing.T) {
	t.Parallel()
	comparePairs(t, kit.Must(os.ReadFile("testdata/canonical.json")))
}

func TestAgainstPyYAML(t *testing.T) {
	t.Parallel()
	const python = "/usr/bin/python3" // Debian's, which has python3-yaml
	if exec.Command(python, "-c", "import yaml").Run() != nil && os.Getenv("CI") == "" {
		t.Skip("PyYAML is not installed")
	}
	comparePairs(t, kit.Must(exec.Command(python, "testdata/random_documents.py", "1", "600").Output()))
}

func TestEdits(t *testing.T) {
	t.Parallel()
	for before, after := range map[string]string{
		"version: '1.0.0' # 1.0.0\r\nintegrity: {a: b}\r\n\r\n# c\r\nd: 1\r\n": "version: '2.0.0' # 1.0.0\r\nintegrity:\r\n  checksum: c\r\n  signature: s\r\n\r\n# c\r\nd: 1\r\n",
		`{"integrity": {"a": {}}, "version": "1.0.0"}`:                         `{"integrity": {"checksum": "c", "signature": "s"}, "version": "2.0.0"}`,
	} {
		m := kit.Must(kit.Must(specfact.Parse([]byte(before), 0)).WithVersion("2.0.0"))
		kit.Equal(t, string(kit.Must(m.WithIntegrity("c", "s")).Bytes()), after)
	}
	_, err := kit.Must(specfact.Parse([]byte("a: 1"), 0)).WithVersion("1")
	kit.Is(t, err, manifest.ErrMalformed)
	for _, doc := range []string{"a: 2025-02-30", "a: !!timestamp x", "integrity: {signature: [a]}"} {
		_, err := specfact.Parse([]byte(doc), 0)
		kit.Is(t, err, manifest.ErrMalformed)
	}
}
