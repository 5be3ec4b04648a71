// Package usage marks the errors that a caller mends by changing a setting,
// not the input. The command exits 2 on these and 1 on all others.
package usage

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

type settingError struct{ error }

func (e settingError) Unwrap() error { return e.error }

// Errorf formats a usage error as [fmt.Errorf] does.
func Errorf(format string, args ...any) error {
	return settingError{fmt.Errorf(format, args...)}
}

// Is reports whether err is, or wraps, a usage error.
func Is(err error) bool {
	return errors.As(err, new(settingError))
}

// Unknown is the usage error for a name that is not among the known ones of
// its kind, such as "policy". It lists the near names, or else all of them.
func Unknown(kind, name string, known []string) error {
	if near := nearest(strings.ToLower(name), known); len(near) > 0 {
		return Errorf("unknown %s %.80q: did you mean %s?", kind, name, strings.Join(near, " or "))
	}
	return Errorf("unknown %s %.80q: choose from %s", kind, name, strings.Join(known, ", "))
}

// nearest returns up to four names that a slip of the hand could have turned into name.
func nearest(name string, known []string) []string {
	const most, longest = 4, 64
	if name == "" || len(name) > longest {
		return nil
	}
	near := slices.DeleteFunc(slices.Clone(known), func(k string) bool {
		return distance(name, k) > 1+len(name)/5 && !strings.HasPrefix(k, name)
	})
	slices.SortStableFunc(near, func(a, b string) int { return distance(name, a) - distance(name, b) })
	return near[:min(most, len(near))]
}

// distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			d[i][j] = min(change, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
