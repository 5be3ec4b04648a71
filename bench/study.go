package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/bench/internal/standings"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
)

// Study is one [Experiment] on each of many traces. It is done in pieces, each
// one policy at one size on one trace, and a finished piece is kept as a file.
type Study struct {
	Traces []StudyTraces
	// Settings holds all but the traces. Its Progress counts pieces.
	Settings Experiment
	// Dir is the folder in which the relative names of traces and of the plan
	// start. By default it is the working directory.
	Dir string
	// Results is the folder for the pieces: a path, or s3://bucket/prefix.
	Results string

	// TracesAtOnce is how many traces are in work at a time: 1 if 0. They share Settings.Memory equally.
	TracesAtOnce int
	// MaxPieces refuses a study that is larger than anyone meant: [DefaultMaxPieces] if 0.
	MaxPieces int
	// Output is the format that an experiment file asks for, if any. It is for the caller to use.
	Output reports.Format
	// Log, if set, is told what was found and done, a line at a time and never during Settings.Progress.
	Log func(line string)
	// Reserved names files that the caller will write. None may be a trace or the plan.
	Reserved []string

	file string // the experiment file, which is no trace
}

// StudyTraces names traces of a [Study], by either Each or Parts. Names are as for [trace.Inputs].
type StudyTraces struct {
	// Each makes a trace of every file that it stands for.
	Each string
	// Parts make one trace, as the arguments of replay do. Name is what results call it: by default, its parts.
	Parts []string
	Name  string
	// Read, if set, takes the place of the study's options for these traces.
	Read *trace.Options
}

// DefaultMaxPieces is the limit on traces × policies × sizes.
const DefaultMaxPieces = 1_000_000

// summaryFile holds the result of the last study that ended in a folder.
const summaryFile = "summary.json"

// RunStudy does the pieces that s.Results lacks, and joins all into a result
// that has for each trace what [Run] gives. A trace is decoded once, or not at all if its pieces are there.
//
// A trace that fails does not stop the others. The result then lists it, and
// comes together with an error. Any other failure gives no result.
func RunStudy(ctx context.Context, s Study) (*replay.Study, error) {
	r, err := surveyStudy(ctx, s)
	if err != nil {
		return nil, err
	}
	atOnce, cores := max(s.TracesAtOnce, 1), semaphore.NewWeighted(int64(r.lineup.Read.Threads))
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, t := range r.unfinished() {
		group.Go(func() error {
			t.lineup.Memory /= units.Bytes(atOnce)
			if err := r.blame(running, t, r.finish(running, t, cores)); err != nil {
				return err
			}
			r.reportEnd(t)
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return r.conclude(ctx)
}

// finish does the missing pieces of t. Of several failures it gives the first piece's.
func (r *studyRun) finish(ctx context.Context, t *studied, cores *semaphore.Weighted) error {
	loaded, err := t.load(ctx, cores)
	if err != nil {
		return err
	}
	defer loaded.close()
	failures := make([]error, len(t.pieces))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(t.lineup.Read.Threads + 2) // the cores stay busy while results are written
	for _, i := range t.missing() {
		group.Go(func() error {
			if t.parts[i], failures[i] = loaded.finish(ctx, r.folder, t.pieces[i]); failures[i] == nil {
				r.advance(1)
			}
			return fatal(ctx, failures[i])
		})
	}
	return cmp.Or(group.Wait(), cmp.Or(failures...))
}

// conclude joins the pieces, and leaves the result in the folder.
func (r *studyRun) conclude(ctx context.Context) (*replay.Study, error) {
	study := &replay.Study{Schema: replay.StudySchema, Traces: []replay.StudiedTrace{}, Failed: []replay.FailedTrace{}}
	for _, t := range r.traces {
		var c *replay.Comparison
		if t.failure == nil {
			c, t.failure = t.lineup.join(t.pieces, t.parts)
		}
		if t.parts = nil; t.failure != nil {
			study.Failed = append(study.Failed, replay.FailedTrace{Name: t.name, Error: trace.Printable(t.failure.Error())})
		} else {
			study.Traces = append(study.Traces, replay.StudiedTrace{Name: t.name, Comparison: *c})
		}
	}
	study.Standings = standings.Of(study.Traces)
	if r.addedBaseline {
		dropBaseline(study)
	}
	var summary bytes.Buffer
	if err := stored.EncodeJSON(&summary, study); err != nil {
		return nil, err
	}
	if err := r.folder.Update(ctx, summaryFile, summary.Bytes()); err != nil {
		return nil, err
	}
	return study, failedTraces(study)
}

func failedTraces(study *replay.Study) error {
	const mostShown = 10
	if len(study.Failed) == 0 {
		return nil
	}
	lines := []string{fmt.Sprintf("%s of %s traces failed:", units.Count(len(study.Failed)), units.Count(len(study.Failed)+len(study.Traces)))}
	for _, f := range study.Failed[:min(len(study.Failed), mostShown)] {
		lines = append(lines, "  "+f.String())
	}
	if len(study.Failed) > mostShown {
		lines = append(lines, "  and more, which "+summaryFile+" lists")
	}
	return errors.New(strings.Join(lines, "\n"))
}

// ReadResults returns the result of the last study that ended in a results folder.
func ReadResults(ctx context.Context, address string) (*replay.Study, error) {
	folder, err := results.Open(ctx, address)
	if err != nil {
		return nil, err
	}
	data, err := folder.Get(ctx, summaryFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w: let cachecost run finish with these --results", folder.Path(summaryFile), fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	study, err := stored.DecodeJSON[replay.Study](folder.Path(summaryFile), "study", data, replay.StudySchema)
	if err == nil && study.Standings == nil {
		return nil, fmt.Errorf("%s is not a cachecost study: name the --results of cachecost run", folder.Path(summaryFile))
	}
	return study, err
}

func dropBaseline(study *replay.Study) {
	for i := range study.Traces {
		t := &study.Traces[i]
		t.Results = slices.DeleteFunc(t.Results, func(r replay.Result) bool { return standings.IsBaseline(r.Policy) })
	}
}
