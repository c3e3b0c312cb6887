//go:build !linux

package safefile

import "os"

func openBeneath(*os.File, string) *os.File { return nil }
