package ycpkg

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/modseal/modseal/internal/fault"
	"github.com/modseal/modseal/internal/yaml11"
)

// appendJSON writes v as Python's json.dumps does, with sorted keys and no blanks.
func appendJSON(out []byte, v *yaml11.Value) (_ []byte, err error) {
	switch v.Kind {
	case yaml11.String:
		return appendString(out, v.Text), nil
	case yaml11.Date:
		return nil, fault.Malformed("line %d: the date %s has no canonical form; put it in quotes", v.Line, v.Text)
	case yaml11.List:
		out = append(out, '[')
		for i := 0; i < len(v.Items) && err == nil; i++ {
			out, err = appendJSON(comma(out, i), v.Items[i])
		}
		return append(out, ']'), err
	case yaml11.Map:
		return appendObject(out, v)
	}
	return append(out, literal(v)...), nil
}

func comma(out []byte, i int) []byte {
	if i > 0 {
		return append(out, ',')
	}
	return out
}

func appendObject(out []byte, v *yaml11.Value) (_ []byte, err error) {
	for _, p := range v.Pairs {
		first := v.Pairs[0].Key
		sortable := len(v.Pairs) == 1 || p.Key.Kind == yaml11.String && first.Kind == yaml11.String || p.Key.Number() != nil && first.Number() != nil
		if !sortable || p.Key.Kind == yaml11.Date {
			return nil, fault.Malformed("line %d: the key %q is a date, or cannot be sorted with the first key %q; use quotes", p.Key.Line, p.Key.Text, first.Text)
		}
	}
	out = append(out, '{')
	for i, p := range slices.SortedFunc(slices.Values(v.Pairs), func(a, b yaml11.Pair) int {
		if a.Key.Kind == yaml11.String {
			return strings.Compare(a.Key.Text, b.Key.Text)
		}
		return a.Key.Number().Cmp(b.Key.Number())
	}) {
		key := p.Key.Text
		if p.Key.Kind != yaml11.String {
			key = literal(p.Key)
		}
		if out, err = appendJSON(append(appendString(comma(out, i), key), ':'), p.Value); err != nil {
			return nil, err
		}
	}
	return append(out, '}'), nil
}

func literal(v *yaml11.Value) string {
	switch size := math.Abs(v.Float); {
	case v.Kind == yaml11.Null:
		return "null"
	case v.Kind == yaml11.Bool:
		return strconv.FormatBool(v.Int.Sign() != 0)
	case v.Kind == yaml11.Int:
		return v.Int.String()
	case math.IsInf(v.Float, 0):
		return strings.TrimPrefix(fmt.Sprint(v.Float), "+") + "inity"
	case size != 0 && size < 1e-4 || size >= 1e16 || math.IsNaN(size):
		return strconv.FormatFloat(v.Float, 'e', -1, 64)
	case size == math.Trunc(size):
		return strconv.FormatFloat(v.Float, 'f', -1, 64) + ".0"
	}
	return strconv.FormatFloat(v.Float, 'f', -1, 64)
}

func appendString(out []byte, s string) []byte {
	out = append(out, '"')
	for len(s) > 0 {
		r, n := yaml11.DecodeRune(s)
		switch short := strings.IndexByte("\"\\\b\f\n\r\t", s[0]); {
		case short >= 0:
			out = append(out, '\\', `"\bfnrt`[short])
		case r >= ' ' && r <= '~':
			out = append(out, s[0])
		case r > 0xffff:
			high, low := utf16.EncodeRune(r)
			out = fmt.Appendf(out, `\u%04x\u%04x`, high, low)
		default:
			out = fmt.Appendf(out, `\u%04x`, r)
		}
		s = s[n:]
	}
	return append(out, '"')
}
