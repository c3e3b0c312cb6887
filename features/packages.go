package features

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cucumber/godog"

	"github.com/modseal/modseal/sign"
	"github.com/modseal/modseal/verify"
)

func (w *World) packageSteps(sc *godog.ScenarioContext) {
	dir := func() string { return w.path("package") }
	write := func(name, content string) error {
		return errors.Join(os.MkdirAll(filepath.Dir(w.path("package/"+name)), 0o755), os.WriteFile(w.path("package/"+name), []byte(content), 0o644))
	}
	var report *verify.Report
	sc.Given(`^a PAL pack$`, func() error { return write("pack.yaml", "pack_id: disks\npack_name: Disks\n") })
	sc.Given(`^a yapCAD package$`, func() error {
		return errors.Join(write("part.json", "solid"),
			write("manifest.yaml", fmt.Sprintf("units: mm\ngeometry:\n  primary: {path: part.json, hash: 'sha256:%s'}\n", hexSum([]byte("solid")))))
	})
	sc.Given(`^a SpecFact module$`, func() error {
		return errors.Join(write("logs.py", "signed"), write("module-package.yaml", "name: example/gauge\nversion: 1.0.0\n"))
	})
	sc.Given(`^it gains the file `+quoted+`$`, func(name string) error { return write(name, "added") })
	sc.Given(`^the (pack|package|module) is signed by `+quoted+`$`, func(ctx context.Context, kind, name string) error {
		key, err := w.Key(name)
		switch {
		case err != nil:
		case kind == "pack":
			_, err = sign.Pack(ctx, dir(), key)
		case kind == "module":
			_, err = sign.Modules(ctx, []string{dir()}, key, sign.ModuleOptions{})
		default:
			_, err = sign.Package(ctx, dir(), key, sign.PackageOptions{Add: true, IncludePublicKey: true})
		}
		return err
	})
	sc.Given(`^in its `+quoted+`, `+quoted+` becomes `+quoted+`$`, func(name, before, after string) error {
		data, err := os.ReadFile(w.path("package/" + name))
		return errors.Join(err, write(name, strings.Replace(string(data), before, after, 1)))
	})
	sc.When(`^a tool verifies it(?: with signatures (optional|required|forbidden))?$`, func(ctx context.Context, mode string) error {
		keys, err := w.Trusted()
		requirement := map[string]verify.Requirement{"required": verify.SignatureRequired, "forbidden": verify.SignatureForbidden}[mode]
		report, w.Err = verify.Path(ctx, dir(), verify.Options{Keys: keys, Policy: w.policy, Requirement: requirement})
		return err
	})
	sc.Then(`^it is ([A-Z_]+) and (?:accepted|refused as (\w+))$`, func(status, reason string) error {
		return expect(report != nil && string(report.Status) == status && report.Reason == reason && report.Accepted == (reason == ""), "the report is %+v", report)
	})
}
