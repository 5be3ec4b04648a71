package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// savedStart matches the start of a stored document, as written or as a JSON
// tool has rewritten it. No line of a JSON log is a lone brace.
var savedStart = regexp.MustCompile(`^\x{feff}?\s*\{(\s*\n|\s*"schema"\s*:\s*\d+\s*,\s*"traces?"\s*:\s*[{\[]|.*"no_cache"\s*:\s*\{)`)

// IsSaved reports whether path holds results for [SavedPage], rather than a trace.
func IsSaved(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // only read
	start, err := io.ReadAll(io.LimitReader(file, 64<<10))
	return err == nil && savedStart.Match(start)
}

// SavedPage lays out saved results, and replays nothing. It takes the JSON of a
// replay, with or without a saved model of the same trace.
func SavedPage(_ context.Context, paths ...string) (reports.Page, error) {
	var r reports.Report
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return reports.Page{}, fmt.Errorf("cannot read the saved results: %w", err)
		}
		kind, err := stored.DecodeJSON[savedKind](path, "result", data, max(replay.Schema, fit.ModelSchema))
		switch {
		case err != nil:
		case kind.Popularity != nil && r.Model == nil:
			r.Model, err = fit.DecodeModel(path, data)
		case kind.Popularity == nil && r.Comparison == nil:
			r.Comparison, err = replay.DecodeComparison(path, data)
		default:
			err = usage.Errorf("%s is one file too many: a report takes one saved replay and one model; to compare traces, use cachecost run", path)
		}
		if err != nil {
			return reports.Page{}, err
		}
	}
	switch {
	case r.Comparison == nil:
		return reports.Page{}, usage.Errorf("a model alone makes no report: add the file that cachecost replay --output json wrote")
	case r.Model != nil && (r.Model.Trace.Requests != r.Comparison.Trace.Requests || r.Model.Trace.Bytes != r.Comparison.Trace.Bytes):
		return reports.Page{}, fmt.Errorf("%s and %s are of different traces: fit the trace that was replayed, read with the same flags", paths[0], paths[1])
	}
	return reports.ReportPage(&r), nil
}

// savedKind holds the members that tell stored documents apart.
type savedKind struct {
	Popularity json.RawMessage `json:"popularity"`
}
