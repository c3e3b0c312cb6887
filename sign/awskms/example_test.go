package awskms_test

import (
	"context"
	"log"

	"github.com/modseal/modseal/sign"
	"github.com/modseal/modseal/sign/awskms"
)

// This needs AWS credentials, so it is only compiled.
func ExampleNew() {
	ctx := context.Background()
	signer, err := awskms.New(ctx, "alias/release", awskms.Options{})
	if err == nil {
		_, err = sign.List(ctx, "dist/SHA256SUMS", signer, sign.ListOptions{})
	}
	if err != nil {
		log.Fatal(err)
	}
}
