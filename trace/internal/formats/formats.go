// Package formats holds the built-in log formats, a file for each.
//
// Most are tables: a splitter cuts a line into fields, and a [Mapping] turns
// these into a row. Such a format is a way to recognise it and a preset that
// says which column plays which role.
package formats

import "github.com/cachecost/cachecost/trace/format"

var builtin []format.Format

// register adds a format. Each format's file calls it from init.
func register(f format.Format) { builtin = append(builtin, f) }

// Builtin returns the built-in formats. The caller must not change them.
func Builtin() []format.Format { return builtin }

// when returns match if the condition holds.
func when(condition bool, match format.Match) format.Match {
	if condition {
		return match
	}
	return format.No
}
