// Package lazyre compiles regular expressions on first use, so that a program
// pays neither start-up time nor size for formats that it never reads.
package lazyre

import (
	"regexp"
	"sync"
)

// Regexp matches Pattern against the whole of a string.
type Regexp struct {
	Pattern string

	once sync.Once
	re   *regexp.Regexp
}

func (r *Regexp) compiled() *regexp.Regexp {
	r.once.Do(func() { r.re = regexp.MustCompile(`\A(?:` + r.Pattern + `)\z`) })
	return r.re
}

// Match reports whether all of s matches.
func (r *Regexp) Match(s string) bool { return r.compiled().MatchString(s) }

// Groups returns s and its submatches, or nil if s does not match.
func (r *Regexp) Groups(s string) []string { return r.compiled().FindStringSubmatch(s) }
