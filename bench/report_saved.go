package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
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

// IsSaved reports whether path holds results for [ReadSaved], rather than a trace.
func IsSaved(path string) bool {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, summaryFile)
	}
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

// ReadSaved makes a report of saved results, and replays nothing. It takes the JSON of a
// replay, with or without a saved model of the same trace; or the results of a
// study, as their folder or as JSON.
func ReadSaved(ctx context.Context, paths ...string) (*reports.Report, error) {
	s := new(reports.Report)
	for _, path := range paths {
		if err := readSaved(ctx, path, s); err != nil {
			return nil, err
		}
	}
	switch c, m := s.Comparison, s.Model; {
	case s.Study != nil && len(paths) == 1:
		return s, nil
	case s.Study != nil || len(paths) > 2 || len(paths) == 2 && (c == nil || m == nil):
		return nil, usage.Errorf("too many saved results: a report takes one replay and its model, or one study; to compare traces, use cachecost run")
	case c == nil:
		return nil, usage.Errorf("a model alone makes no report: add the file that cachecost replay --output json wrote")
	case m != nil && (m.Trace.Requests != c.Trace.Requests || m.Trace.Bytes != c.Trace.Bytes):
		return nil, fmt.Errorf("%s and %s are of different traces: fit the trace that was replayed, read with the same flags", paths[0], paths[1])
	}
	return s, nil
}

// readSaved puts what a file or folder holds into s.
func readSaved(ctx context.Context, path string, s *reports.Report) (err error) {
	if info, statErr := os.Stat(path); statErr == nil && info.IsDir() {
		s.Study, err = ReadResults(ctx, path)
		return err
	}
	data, err := stored.ReadJSON(path)
	if err != nil {
		return fmt.Errorf("cannot read the saved results: %w", err)
	}
	// A member tells each kind of document apart. What is not JSON is refused as a result.
	var members map[string]json.RawMessage
	_ = json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), &members)
	switch {
	case members["standings"] != nil:
		s.Study, err = stored.DecodeJSON[replay.Study](path, "study", data, replay.StudySchema)
	case members["gaps"] != nil && members["popularity"] != nil:
		s.Model, err = fit.DecodeModel(path, data)
	default:
		s.Comparison, err = replay.DecodeComparison(path, data)
	}
	return err
}
