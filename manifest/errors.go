package manifest

import (
	"fmt"

	"github.com/modseal/modseal/internal/fault"
)

// ErrMalformed is a list that cannot be read, or that contradicts itself.
var ErrMalformed = fault.ErrMalformed

// ChecksumError is a file that a signed list or manifest does not vouch for. It
// matches verify.ErrChecksumMismatch.
type ChecksumError struct {
	Asset string
	// Want and Got are "algorithm:hex". Both are empty if Asset is not listed.
	Want, Got string
}

func (e *ChecksumError) Error() string {
	if e.Want == "" {
		return e.Asset + " is not in the signed list"
	}
	return fmt.Sprintf("%s has the digest %s, not %s", e.Asset, e.Got, e.Want)
}

func (e *ChecksumError) Unwrap() error { return fault.ErrChecksumMismatch }
