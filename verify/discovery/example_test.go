package discovery_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/modseal/modseal/verify/discovery"
)

func ExampleDiscover() {
	root, err := os.MkdirTemp("", "modules-")
	if err == nil {
		err = os.CopyFS(root+"/gauge", os.DirFS("../testdata/specfact/modules/ed25519-basic"))
	}
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(root)
	enabled, skipped, _ := discovery.Discover(context.Background(), []string{root}, discovery.Options{}) // no key is named
	fmt.Println(len(enabled), "enabled; skipped for", skipped[0].Report.Reason)
	// Output: 0 enabled; skipped for no_keys
}
