// Package reports turns results into tables, JSON, CSV, Markdown, plots and HTML.
package reports

import (
	"slices"

	"github.com/cachecost/cachecost/trace/usage"
)

// Format is a way to write results.
type Format string

// The formats. Text and Markdown round for people; JSON and CSV are exact.
const (
	Text     Format = "table"
	JSON     Format = "json"
	CSV      Format = "csv"
	Markdown Format = "markdown"
)

// MarshalText implements [encoding.TextMarshaler].
func (f Format) MarshalText() ([]byte, error) { return []byte(f), nil }

// UnmarshalText implements [encoding.TextUnmarshaler], and refuses an unknown format.
func (f *Format) UnmarshalText(text []byte) error {
	known := []string{string(Text), string(JSON), string(CSV), string(Markdown)}
	if !slices.Contains(known, string(text)) {
		return usage.Unknown("output", string(text), known)
	}
	*f = Format(text)
	return nil
}
