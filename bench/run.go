package bench

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// mostPipedLanes is the most lanes that run straight off input which cannot be
// read again. More are spooled, so that they can go in waves if they must.
const mostPipedLanes = 4

// Run reads the experiment's trace and replays every policy at every size.
// It streams the trace where one pass is enough, and otherwise spools it.
// A wrong setting gives a usage error (package usage), and any failure gives no result.
func Run(ctx context.Context, e Experiment) (*replay.Comparison, error) {
	l, err := newLineup(e)
	if err != nil {
		return nil, err
	}
	reader, err := trace.Open(ctx, l.Traces, l.Read)
	if err != nil {
		return nil, err
	}
	lanes, err := l.order(reader.Summary(), feed.InputOf(reader))
	if err != nil {
		feed.Close(reader)
		return nil, err
	}
	if again := reader.Repeatable(); l.onePass(feed.InputOf(reader)) && (again || len(lanes) <= mostPipedLanes) {
		c, err := l.stream(ctx, reader, lanes)
		if _, full := errors.AsType[*feed.MemoryError](err); !full || !again || len(lanes) == 1 {
			return c, err
		}
		debug.FreeOSMemory()
		if reader, err = trace.Open(ctx, l.Traces, l.Read); err != nil {
			return nil, err
		}
	}
	t, err := load(ctx, reader, &l.Experiment)
	if err != nil {
		return nil, err
	}
	c, err := l.replaySpooled(ctx, t.decoded)
	if err = errors.Join(err, t.Close()); err != nil {
		return nil, err
	}
	return c, nil
}

// Run is [Run] on a loaded trace. It ignores e.Traces, and all of e.Read but Threads.
func (t *Trace) Run(ctx context.Context, e Experiment) (*replay.Comparison, error) {
	l, err := newLineup(e)
	if err != nil {
		return nil, err
	}
	return l.replaySpooled(ctx, t.decoded)
}

func (l *lineup) onePass(input feed.Input) bool {
	// A plan must be told whether every size is 1, which only the whole trace shows.
	return (l.plan == nil || l.Read.UnitSize) && !l.wantsBounds(input) && l.Warmup.Share == 0 && !slices.ContainsFunc(l.Sizes, units.Size.IsShare) &&
		!slices.ContainsFunc(l.entries, func(e entry) bool { return e.Sight() != spec.Online })
}

// stream replays all lanes straight off reader, and closes it. It gives a memoryError if they outgrow the limit.
func (l *lineup) stream(ctx context.Context, reader *trace.Reader, lanes []*laneOrder) (*replay.Comparison, error) {
	defer feed.Close(reader)
	var meanSize float64
	guarded := feed.Tap(feed.Reading(reader, "replaying", l.Progress), func(b *trace.Batch) error {
		if b.First == 0 {
			for _, size := range b.Size {
				meanSize += float64(size) / float64(b.Len())
			}
		}
		objects := int64(b.Objects)
		needed, footprint := feed.ReaderMemory(b.Objects), units.Bytes(min(meanSize*float64(objects), 1<<62))
		for _, lane := range lanes {
			needed += lane.memory(objects, footprint)
		}
		if needed > l.Memory {
			return &feed.MemoryError{What: "replaying the first " + units.Count(b.First+int64(b.Len())) + " requests", Objects: objects, Needed: needed, Limit: l.Memory}
		}
		return nil
	})
	s := &sheet{lineup: l, lanes: lanes, warmup: l.Warmup}
	if err := s.replayWave(ctx, guarded, lanes); err != nil {
		return nil, err
	}
	return s.comparison(reader.Summary())
}

// replaySpooled replays the lanes in waves, each of which fits in memory.
func (l *lineup) replaySpooled(ctx context.Context, t *feed.Trace) (*replay.Comparison, error) {
	lanes, err := l.order(t.Summary, t.Input)
	if err != nil {
		return nil, err
	}
	s := &sheet{lineup: l, lanes: lanes}
	if err := s.prepare(ctx, t); err != nil {
		return nil, err
	}
	if err := s.replayWaves(ctx, t, lanes); err != nil {
		return nil, err
	}
	c, err := s.comparison(t.Summary)
	if err == nil && l.wantsBounds(t.Input) {
		c.Bounds, err = s.bounds(ctx, t)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// replayWaves replays some of a prepared sheet's lanes.
func (s *sheet) replayWaves(ctx context.Context, t *feed.Trace, lanes []*laneOrder) error {
	groups, err := waves(lanes, t.Summary.Objects, t.Summary.Footprint, t.Spool.Memory(), s.Memory)
	if err != nil {
		return err
	}
	groups = narrowed(groups, lanesPerCore*min(s.Read.Threads, runtime.GOMAXPROCS(0)))
	for i, wave := range groups {
		stage := "replaying"
		if len(groups) > 1 {
			stage = fmt.Sprintf("wave %d of %d", i+1, len(groups))
		}
		if t.Summary.Objects > manyObjects {
			debug.FreeOSMemory() // the reader's table, or the wave before
		}
		if err := s.replayWave(ctx, t.PassOver(stage, s.Progress), wave); err != nil {
			return err
		}
	}
	return nil
}

// manyObjects is the size of trace from which garbage is worth collecting between stages.
const manyObjects = 500_000
