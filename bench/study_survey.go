package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/bench/internal/standings"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// lookupsAtOnce is how many files are looked at together, to hide a bucket's latency.
const lookupsAtOnce = 16

// studyRun is a study under way.
type studyRun struct {
	Study
	lineup        *lineup
	addedBaseline bool // LRU runs for the standings alone
	folder        *results.Folder
	traces        []*studied

	mu                    sync.Mutex // for the counts, Log and Progress
	pieces, done          int
	tracesToDo, tracesEnd int
}

// surveyStudy checks a study, lists its traces and reads the pieces that are finished.
func surveyStudy(ctx context.Context, s Study) (*studyRun, error) {
	r := &studyRun{Study: s}
	if err := r.settle(); err != nil {
		return nil, err
	}
	var err error
	if r.folder, err = results.Open(ctx, s.Results); err != nil {
		return nil, err
	}
	if err := r.listTraces(ctx); err != nil {
		return nil, err
	}
	if limit := cmp.Or(s.MaxPieces, DefaultMaxPieces); len(r.traces)*len(r.lineup.entries)*len(distinct(r.lineup.Sizes)) > limit {
		return nil, usage.Errorf("%s traces × policies × sizes make more than %s pieces: ask for fewer, or raise --max-pieces", units.Count(len(r.traces)), units.Count(limit))
	}
	if err := r.folder.Create(); err != nil {
		return nil, err
	}
	if err := r.readFinished(ctx, r.traces); err != nil {
		return nil, err
	}
	for _, t := range r.traces {
		if t.failure == nil {
			r.pieces, r.done = r.pieces+len(t.pieces), r.done+len(t.pieces)-len(t.missing())
		}
	}
	r.tracesToDo = len(r.unfinished())
	r.log("traces: %s; pieces: %s, of which %s are finished and %s to do",
		units.Count(len(r.traces)), units.Count(r.pieces), units.Count(r.done), units.Count(r.pieces-r.done))
	r.advance(0)
	return r, nil
}

// settle checks the settings, and makes the lineup that all traces share.
func (r *studyRun) settle() (err error) {
	switch {
	case len(r.Traces) == 0 || len(r.Settings.Traces) > 0:
		return usage.Errorf("a study needs traces of its own, and none in its settings")
	case r.TracesAtOnce < 0 || r.MaxPieces < 0:
		return usage.Errorf("--traces-at-once and --max-pieces must be 0 or more")
	}
	if r.Dir, err = filepath.Abs(r.Dir); err != nil {
		return err
	}
	e := &r.Settings
	if e.Plan != "" {
		if e.planData, err = stored.ReadJSON(results.Within(r.Dir, e.Plan)); err != nil {
			return fmt.Errorf("cannot read the plan: %w; plan takes a file saved by optimize", err)
		}
	}
	if r.lineup, err = newLineup(*e); err != nil {
		return err
	}
	if r.addedBaseline = !slices.ContainsFunc(r.lineup.entries, func(e entry) bool { return standings.IsBaseline(e.Text) }); r.addedBaseline {
		e.Policies = append(slices.Clone(e.Policies), standings.Baseline)
		if r.lineup, err = newLineup(*e); err != nil {
			return err
		}
	}
	return cmp.Or(e.Read.Check(), r.spare(r.file), r.spare(e.Plan))
}

// spare refuses an input that the caller will write to.
func (r *studyRun) spare(input string) error {
	for _, output := range r.Reserved {
		if err := stored.Distinct(output, results.Within(r.Dir, input)); err != nil {
			return err
		}
	}
	return nil
}

func (r *studyRun) listTraces(ctx context.Context) error {
	found := make([][]*studied, len(r.Traces))
	group, listing := errgroup.WithContext(ctx)
	group.SetLimit(lookupsAtOnce)
	for i, given := range r.Traces {
		group.Go(func() (err error) {
			found[i], err = r.expand(listing, given)
			return cmp.Or(context.Cause(listing), err)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	byName := map[string]*studied{}
	for _, t := range slices.Concat(found...) {
		switch other := byName[t.name]; {
		case other == nil:
			byName[t.name], r.traces = t, append(r.traces, t)
		case !slices.Equal(t.files, other.files) || !sameSettings(settingsOf(t.lineup.Experiment), settingsOf(other.lineup.Experiment)):
			return usage.Errorf("two different traces are called %s: list them with parts, and give each a name", t.name)
		}
	}
	return nil
}

// expand returns the traces of one entry. If it stands for no file, that is one trace, which has failed.
func (r *studyRun) expand(ctx context.Context, given StudyTraces) (traces []*studied, err error) {
	if err := given.check(); err != nil {
		return nil, err
	}
	read := *cmp.Or(given.Read, &r.lineup.Read)
	files := given.Parts
	if given.Each != "" {
		files = []string{given.Each}
	}
	whole := newStudied(r.lineup, r.Dir, given.Name, files, read)
	if whole.inputs, whole.failure = whole.locate(ctx); whole.failure != nil {
		return []*studied{whole}, nil //nolint:nilerr // the failure is the trace's, not the study's
	}
	for _, in := range slices.Concat(whole.inputs...) {
		if err := r.spare(in.Name); err != nil {
			return nil, err
		}
		if given.Each == "" || r.isOwn(in.Name) {
			continue
		}
		file := in.Name
		if file == remote.Redact(given.Each) {
			file = given.Each // with its credentials
		}
		t := newStudied(r.lineup, r.Dir, "", []string{file}, read)
		t.inputs, traces = [][]trace.Input{{in}}, append(traces, t)
	}
	if given.Each != "" && len(traces) == 0 {
		whole.failure = errors.New("it holds only the study's own files: name traces, and keep them out of --results")
	}
	if len(traces) == 0 {
		traces = []*studied{whole}
	}
	return traces, nil
}

// isOwn reports whether a file is the experiment file, the plan or a result, which a folder of traces may also hold.
func (r *studyRun) isOwn(name string) bool {
	path := results.Within(r.Dir, name)
	folder := path[:max(strings.LastIndexAny(path, "/"+string(filepath.Separator)), 0)]
	return path == r.file || path == results.Within(r.Dir, r.Settings.Plan) || folder == r.folder.Address() && strings.HasSuffix(path, ".json")
}

func (t StudyTraces) check() error {
	switch {
	case (t.Each == "") == (len(t.Parts) == 0) || slices.Contains(t.Parts, ""):
		return usage.Errorf("an entry of traces needs either each, for a trace of every file, or parts, for one trace of them all")
	case t.Each != "" && t.Name != "":
		return usage.Errorf("name is for a single trace: write parts in place of each")
	case t.Each == "-" || slices.Contains(t.Parts, "-"):
		return usage.Errorf("a study cannot come back to standard input: save it in a file, as with cachecost convert")
	case t.Read != nil:
		return t.Read.Check()
	}
	return nil
}

// readFinished reads whatever pieces of the traces have come to be in the folder.
func (r *studyRun) readFinished(ctx context.Context, traces []*studied) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(lookupsAtOnce)
	for _, t := range traces {
		group.Go(func() error {
			if t.failure == nil && t.identity == "" {
				if t.identity, t.failure = results.Identify(ctx, t.dir, t.inputs); t.failure == nil {
					t.failure = t.divide()
				}
			}
			if t.failure != nil {
				return context.Cause(ctx)
			}
			return r.blame(ctx, t, r.readPieces(ctx, t))
		})
	}
	return group.Wait()
}

func (r *studyRun) readPieces(ctx context.Context, t *studied) error {
	for _, i := range t.missing() {
		var err error
		switch t.parts[i], err = readPiece(ctx, r.folder, t.pieces[i]); {
		case errors.Is(err, results.ErrDamaged):
			r.log("warning: %s is damaged, so its piece is done again", r.folder.Path(t.pieces[i].file))
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return err
		}
	}
	return nil
}

func readPiece(ctx context.Context, folder *results.Folder, p piece) (*replay.Comparison, error) {
	data, err := folder.Get(ctx, p.file)
	if err != nil {
		return nil, err
	}
	return results.DecodePiece(p.file, data)
}

func (r *studyRun) unfinished() []*studied {
	return slices.DeleteFunc(slices.Clone(r.traces), func(t *studied) bool { return t.failure != nil || len(t.missing()) == 0 })
}

// fatal returns err if it must end the whole study, and nil if it is one trace's.
func fatal(ctx context.Context, err error) error {
	if _, is := errors.AsType[results.FolderError](err); is && ctx.Err() == nil {
		return err
	}
	return context.Cause(ctx)
}

// blame makes err the failure of t, and returns it if it is fatal.
func (r *studyRun) blame(ctx context.Context, t *studied, err error) error {
	t.failure = err
	return fatal(ctx, err)
}

func (r *studyRun) log(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Log != nil {
		r.Log(trace.Printable(fmt.Sprintf(format, args...)))
	}
}

func (r *studyRun) advance(pieces int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.done += pieces
	feed.Progress(r.Settings.Progress).Report("pieces", int64(r.done), int64(r.pieces))
}

func (r *studyRun) reportEnd(t *studied) {
	r.mu.Lock()
	r.tracesEnd++
	ended := r.tracesEnd
	r.mu.Unlock()
	outcome := "finished"
	if t.failure != nil {
		outcome = "failed"
	}
	r.log("%s %s (%s of %s)", outcome, t.name, units.Count(ended), units.Count(r.tracesToDo))
}
