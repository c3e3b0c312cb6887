// Package awskms signs with a key that never leaves AWS KMS.
//
// Credentials come from the SDK's default chain, so web identity works in a
// pipeline: set AWS_ROLE_ARN and AWS_WEB_IDENTITY_TOKEN_FILE. The role needs
// kms:GetPublicKey and kms:Sign.
package awskms

import (
	"cmp"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/kms"
	"github.com/aws/aws-sdk-go-v2/service/kms/types"
	"github.com/aws/smithy-go"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/sign"
)

// ErrAccessDenied is a denial by KMS or STS. The SDK's own error stays
// reachable with errors.As.
var ErrAccessDenied = fault.ErrAccessDenied

// Options configure [New].
type Options struct {
	// Config replaces the SDK's default configuration.
	Config *aws.Config
	// OpenPGP, if set, makes OpenPGP signatures. Otherwise an RSA key makes
	// the JSON envelope, and an ECDSA key a bare signature.
	OpenPGP *sign.Identity
}

// New returns a signer for an RSA or ECDSA key, named by its ID, ARN or alias.
func New(ctx context.Context, keyID string, o Options) (sign.Signer, error) {
	if o.Config == nil {
		loaded, err := config.LoadDefaultConfig(ctx)
		if err != nil {
			return nil, fmt.Errorf("the AWS configuration: %w", err)
		}
		o.Config = &loaded
	}
	k := &key{id: keyID, client: kms.NewFromConfig(*o.Config, func(client *kms.Options) {
		if name, err := arn.Parse(keyID); err == nil {
			client.Region = name.Region
		}
	})}
	out, err := k.client.GetPublicKey(ctx, &kms.GetPublicKeyInput{KeyId: &keyID})
	if err != nil {
		return nil, k.explain(err)
	}
	if k.public, err = x509.ParsePKIXPublicKey(out.PublicKey); err != nil || out.KeyUsage != types.KeyUsageTypeSignVerify {
		return nil, fault.Option("the KMS key %s is not an RSA or NIST key for signing", keyID)
	}
	k.id = cmp.Or(aws.ToString(out.KeyId), keyID) // an alias could be moved between calls
	if o.OpenPGP != nil {
		return sign.OpenPGPFromCrypto(ctx, k, *o.OpenPGP)
	}
	return sign.FromCrypto(k)
}

type key struct {
	client *kms.Client
	id     string
	public crypto.PublicKey
}

func (k *key) Public() crypto.PublicKey { return k.public }

func (k *key) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	return k.SignContext(context.Background(), digest, opts)
}

func (k *key) SignContext(ctx context.Context, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	family := "RSASSA_PKCS1_V1_5_"
	if _, isPSS := opts.(*rsa.PSSOptions); isPSS {
		family = "RSASSA_PSS_"
	} else if _, isECDSA := k.public.(*ecdsa.PublicKey); isECDSA {
		family = "ECDSA_"
	}
	out, err := k.client.Sign(ctx, &kms.SignInput{
		KeyId: &k.id, Message: digest,
		MessageType:      types.MessageTypeDigest, // or KMS would hash the digest again
		SigningAlgorithm: types.SigningAlgorithmSpec(family + strings.ReplaceAll(opts.HashFunc().String(), "-", "_")),
	})
	if err != nil {
		return nil, k.explain(err)
	}
	return out.Signature, nil
}

func (k *key) explain(err error) error {
	err = fault.In("the KMS key "+k.id, err)
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		switch api.ErrorCode() {
		case "AccessDenied", "AccessDeniedException", "InvalidIdentityToken", "ExpiredTokenException", "UnrecognizedClientException":
			return fault.Tag(ErrAccessDenied, err)
		}
	}
	return err
}
