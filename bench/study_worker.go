package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// WorkerOptions are the resources of a [Worker]. No result depends on them.
type WorkerOptions struct {
	// Threads is the number of cores to use: all if 0.
	Threads int
	// TracesAtOnce is how many decoded traces are kept: 1 if 0. They share Memory equally, which is [DefaultMemory] if 0.
	TracesAtOnce int
	Memory       units.Bytes
	// Log, if set, is told what is done, a line at a time. It may be called concurrently.
	Log func(line string)
}

// Worker does the batches of [SpreadStudy] for a [Scheduler]. It is safe for concurrent use.
type Worker struct {
	options WorkerOptions // with the Memory of one trace
	cores   *semaphore.Weighted

	mu   sync.Mutex
	held []*heldTrace // the longest unused first

	jobMu  sync.Mutex
	job    Job // the one last read
	file   *jobFile
	folder *results.Folder
}

// heldTrace is a trace that a worker keeps for further pieces.
type heldTrace struct {
	*studied
	job    Job
	number int

	users   int // under Worker.mu, as is idle
	idle    *time.Timer
	loading *semaphore.Weighted
	loaded  *loaded // under loading
}

// keepIdle is how long a worker keeps a trace that no piece uses.
const keepIdle = time.Minute

// NewWorker returns a worker, which must be closed.
func NewWorker(o WorkerOptions) (*Worker, error) {
	if o.Threads < 0 || o.TracesAtOnce < 0 || o.Memory < 0 {
		return nil, usage.Errorf("--threads, --traces-at-once and --memory must be 0 or more")
	}
	o.Threads, o.TracesAtOnce = cmp.Or(o.Threads, runtime.GOMAXPROCS(0)), cmp.Or(o.TracesAtOnce, 1)
	o.Memory = max(cmp.Or(o.Memory, DefaultMemory())/units.Bytes(o.TracesAtOnce), 1)
	return &Worker{options: o, cores: semaphore.NewWeighted(int64(o.Threads))}, nil
}

// Start returns the pieces of a batch that the results lack. If there are any, it decodes their trace.
func (w *Worker) Start(ctx context.Context, b Batch) (missing []int, err error) {
	err = w.with(ctx, b, func(t *heldTrace, folder *results.Folder, span jobBatch) error {
		for i := span.From; i < span.To; i++ {
			if _, err := readPiece(ctx, folder, t.pieces[i]); errors.Is(err, fs.ErrNotExist) || errors.Is(err, results.ErrDamaged) {
				missing = append(missing, i)
			} else if err != nil {
				return err
			}
		}
		if len(missing) == 0 {
			return nil
		}
		_, err := w.load(ctx, t)
		return err
	})
	return missing, err
}

// Finish does one of the pieces that Start returned, and stores its result. Doing one twice does no harm.
func (w *Worker) Finish(ctx context.Context, b Batch, piece int) error {
	return w.with(ctx, b, func(t *heldTrace, folder *results.Folder, span jobBatch) error {
		if piece < span.From || piece >= span.To {
			return fmt.Errorf("batch %d of %s has no piece %d", b.Number, b.Name, piece)
		}
		loaded, err := w.load(ctx, t)
		if err != nil {
			return err
		}
		if _, err := loaded.finish(ctx, folder, t.pieces[piece]); err != nil {
			if ctx.Err() != nil { // what the trace's policies were learning has ended with ctx
				w.forget(t)
			}
			return err
		}
		w.log("finished %s", t.pieces[piece].file)
		return nil
	})
}

// Close frees the traces that the worker keeps, each as soon as no piece uses it.
func (w *Worker) Close() {
	w.mu.Lock()
	held := slices.Clone(w.held)
	w.mu.Unlock()
	for _, t := range held {
		w.forget(t)
	}
}

// with calls do with the trace of a batch, which is kept meanwhile.
func (w *Worker) with(ctx context.Context, b Batch, do func(*heldTrace, *results.Folder, jobBatch) error) error {
	file, folder, err := w.openJob(ctx, b.Job)
	if err != nil {
		return err
	}
	if b.Number < 0 || b.Number >= len(file.Batches) {
		return fmt.Errorf("%s has no batch %d", b.Name, b.Number)
	}
	span := file.Batches[b.Number]
	t, err := w.hold(b.Job, file, span.Trace)
	if err != nil {
		return err
	}
	defer w.release(t)
	if err = do(t, folder, span); err != nil {
		w.log("stopped on %s: %v", t.name, err)
	}
	return err
}

func (w *Worker) openJob(ctx context.Context, job Job) (*jobFile, *results.Folder, error) {
	w.jobMu.Lock()
	defer w.jobMu.Unlock()
	if w.file == nil || w.job != job {
		folder, err := results.Open(ctx, job.Results)
		if err != nil {
			return nil, nil, err
		}
		file, err := readJob(ctx, folder, job.Name)
		if err != nil {
			return nil, nil, err
		}
		w.job, w.file, w.folder = job, file, folder
	}
	return w.file, w.folder, nil
}

// hold returns a job's trace, and makes room for it if it is new.
func (w *Worker) hold(job Job, file *jobFile, number int) (*heldTrace, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if at := slices.IndexFunc(w.held, func(t *heldTrace) bool { return t.job == job && t.number == number }); at >= 0 {
		t := w.held[at]
		w.held = append(slices.Delete(w.held, at, at+1), t)
		t.users++
		return t, nil
	}
	for _, t := range slices.Clone(w.held) {
		if t.users == 0 && len(w.held) >= w.options.TracesAtOnce {
			w.drop(t)
		}
	}
	studied, err := file.studied(number, w.options)
	if err != nil {
		return nil, err
	}
	t := &heldTrace{studied: studied, job: job, number: number, users: 1, loading: semaphore.NewWeighted(1)}
	t.idle = time.AfterFunc(keepIdle, func() { w.expire(t) })
	w.held = append(w.held, t)
	return t, nil
}

func (w *Worker) release(t *heldTrace) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if t.users--; slices.Contains(w.held, t) {
		t.idle.Reset(keepIdle)
	} else {
		w.drop(t)
	}
}

func (w *Worker) expire(t *heldTrace) {
	w.mu.Lock()
	unused := t.users == 0
	if unused {
		w.drop(t)
	}
	w.mu.Unlock()
	if unused {
		debug.FreeOSMemory()
	}
}

func (w *Worker) forget(t *heldTrace) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.drop(t)
}

// drop keeps t from further pieces, and frees it if none uses it. The caller holds w.mu.
func (w *Worker) drop(t *heldTrace) {
	w.held = slices.DeleteFunc(w.held, func(other *heldTrace) bool { return other == t })
	if t.idle.Stop(); t.users == 0 && t.loaded != nil {
		t.loaded.close()
		t.loaded = nil
	}
}

// load decodes t, unless that is done.
func (w *Worker) load(ctx context.Context, t *heldTrace) (_ *loaded, err error) {
	if err := t.loading.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer t.loading.Release(1)
	if t.loaded == nil {
		w.log("reading %s", t.name)
		t.loaded, err = t.load(ctx, w.cores)
	}
	return t.loaded, err
}

func (w *Worker) log(format string, args ...any) {
	if w.options.Log != nil {
		w.options.Log(trace.Printable(fmt.Sprintf(format, args...)))
	}
}
