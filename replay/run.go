// Package replay is the engine. It serves a trace to many caches side by side
// and counts what each one's misses cost. Policies decide; the engine counts,
// and knows no policy by name.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// DefaultMaxWindows is the limit on windows when [Settings.MaxWindows] is 0.
const DefaultMaxWindows = 10_000

// inFlight is how many batches the fastest lane may be ahead of the slowest.
const inFlight = 6

// Settings are the rules of a run, the same for every lane.
type Settings struct {
	// Costs is [DefaultCostModel] if zero.
	Costs CostModel
	// Warmup is replayed but not scored: a duration or a number of requests.
	Warmup units.Span
	// Every, if above 0, also gives the charges for each window of this length,
	// from the first scored row. More than MaxWindows of them are an error.
	Every      time.Duration
	MaxWindows int
	Delay      Delay
	// Threads is how many lanes run at once; 0 means one for each core. No result depends on it.
	Threads int
}

// Outcome is the result of a [Run].
type Outcome struct {
	// Scores has an entry for each lane.
	Scores []Score
	// NoCache is the cost of missing every request. Floor is that of an endless
	// cache, which misses first requests only.
	NoCache, Floor Charges
	// FirstScored is the position of the first row after the warm-up. Start is
	// its time, and End that of the last row.
	FirstScored int64
	Start, End  time.Duration
}

// Run replays s through every lane. It fails if s does, or if the warm-up leaves no request to score.
func Run(ctx context.Context, s trace.Stream, lanes []Lane, settings Settings) (*Outcome, error) {
	settings.Costs = cmp.Or(settings.Costs, DefaultCostModel())
	settings.MaxWindows = cmp.Or(settings.MaxWindows, DefaultMaxWindows)
	if err := settings.validate(); err != nil {
		return nil, err
	}
	base := &baseline{costs: &settings.Costs}
	workers := []worker{{name: "the baseline", serve: base.serve}}
	running := make([]*lane, len(lanes))
	for i, l := range lanes {
		running[i] = newLane(l, &settings)
		workers = append(workers, worker{name: l.Name, serve: running[i].serve})
	}
	packer := newPacker(&settings, lanes)
	if err := distribute(ctx, s, packer, workers, cmp.Or(settings.Threads, runtime.GOMAXPROCS(0))); err != nil {
		return nil, err
	}
	if !packer.scoring || base.noCache.bill.all.requests == 0 {
		if settings.Warmup.IsZero() {
			return nil, errors.New("the trace has no request to replay")
		}
		return nil, usage.Errorf("a warm-up of %s leaves no request to score: shorten --warmup or --train", settings.Warmup)
	}
	out := &Outcome{FirstScored: packer.firstScored, Start: packer.start, End: packer.end}
	out.NoCache, _ = base.noCache.charges(&settings, &base.noCache)
	out.Floor, _ = base.floor.charges(&settings, &base.noCache)
	for _, l := range running {
		out.Scores = append(out.Scores, l.score(&base.noCache))
	}
	return out, nil
}

func (s *Settings) validate() error {
	switch {
	case s.Warmup.Share != 0:
		return errors.New("replay: resolve a warm-up share into requests first")
	case min(s.Threads, s.MaxWindows) < 0 || min(s.Every, s.Delay.Fixed, s.Warmup.Duration) < 0 || s.Warmup.Requests < 0:
		return usage.Errorf("--threads, --every, --max-windows, --warmup and --delay must be 0 or more")
	}
	return s.Costs.Validate()
}

// worker serves every parcel in order, on a goroutine of its own.
type worker struct {
	name  string
	serve func(*parcel)
}

// distribute reads s into a few reused parcels and hands each to every worker.
// A slow worker holds the reader back, and a failure anywhere stops all.
func distribute(ctx context.Context, s trace.Stream, packer *packer, workers []worker, threads int) error {
	group, ctx := errgroup.WithContext(ctx)
	idle := make(chan *parcel, inFlight)
	for range inFlight {
		idle <- &parcel{costs: map[Cost][]float64{}}
	}
	cores := make(chan struct{}, threads)
	queues := make([]chan *parcel, len(workers))
	for i, w := range workers {
		queues[i] = make(chan *parcel, inFlight)
		group.Go(func() error { return w.run(ctx, queues[i], idle, cores) })
	}
	group.Go(func() error {
		for _, queue := range queues {
			defer close(queue)
		}
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case p := <-idle:
				if err := s.Read(&p.Batch); errors.Is(err, io.EOF) {
					return nil
				} else if err != nil {
					return err
				}
				if err := packer.pack(p); err != nil {
					return err
				}
				p.readers.Store(int32(len(queues)))
				for _, queue := range queues {
					queue <- p
				}
			}
		}
		return context.Cause(ctx)
	})
	return group.Wait()
}

func (w worker) run(ctx context.Context, queue <-chan *parcel, idle chan<- *parcel, cores chan struct{}) error {
	for p := range queue {
		cores <- struct{}{}
		err := context.Cause(ctx)
		if err == nil {
			err = w.serveSafely(p)
		}
		<-cores
		if err != nil {
			return err
		}
		if p.readers.Add(-1) == 0 {
			idle <- p
		}
	}
	return nil
}

// serveSafely turns a policy's panic into an error, as the policy may be anyone's.
func (w worker) serveSafely(p *parcel) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s failed within rows %d to %d: %v", w.name, p.First+1, p.First+int64(p.Len()), cause)
		}
	}()
	w.serve(p)
	return nil
}
