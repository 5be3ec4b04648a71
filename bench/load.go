package bench

import (
	"context"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
)

// Trace is a decoded trace that can be replayed any number of times, one run at a time.
type Trace struct {
	spool   *trace.Spool
	summary trace.Summary
	input   inputFacts
}

// inputFacts is what is known of a trace as soon as it is open.
type inputFacts struct {
	hasCost, hasRetrieval bool
	bytes                 int64 // on disk; 0 if unknown
}

func factsOf(r *trace.Reader) inputFacts {
	_, bytes := r.Progress()
	return inputFacts{hasCost: r.Has(format.HasCost), hasRetrieval: r.Has(format.HasRetrieval), bytes: bytes}
}

// Load reads e's trace once, for several runs. Of e it uses Traces, Read,
// Memory and Progress. Close the trace when done.
func Load(ctx context.Context, e Experiment) (*Trace, error) {
	e, err := e.withDefaults()
	if err != nil {
		return nil, err
	}
	reader, err := trace.Open(ctx, e.Traces, e.Read)
	if err != nil {
		return nil, err
	}
	return load(ctx, reader, &e)
}

// load spools reader, and closes it.
func load(ctx context.Context, reader *trace.Reader, e *Experiment) (*Trace, error) {
	return loadRows(ctx, reader, reportingRead(reader, "reading", e.Progress), e)
}

// loadRows is load for a caller who watches the reader's rows go by.
func loadRows(ctx context.Context, reader *trace.Reader, rows trace.Stream, e *Experiment) (*Trace, error) {
	defer closeReader(reader)
	t := &Trace{input: factsOf(reader)}
	spoolMemory := units.Bytes(spoolShare.Of(int64(e.Memory)))
	guarded := tapped{rows, func(b *trace.Batch) error {
		if needed := spoolMemory + units.Bytes(b.Objects)*readerBytesPerObject; needed > e.Memory {
			return &memoryError{"reading the first " + units.Count(b.First+int64(b.Len())) + " requests", int64(b.Objects), needed, e.Memory}
		}
		return nil
	}}
	var err error
	if t.spool, err = trace.NewSpool(ctx, guarded, spoolMemory); err != nil {
		return nil, err
	}
	t.summary = reader.Summary()
	return t, nil
}

// closeReader ends a read. Whatever could make the trace wrong has come from Read by then.
func closeReader(r *trace.Reader) { _ = r.Close() }

// Summary says how the trace was read and what it holds.
func (t *Trace) Summary() trace.Summary { return t.summary }

// Stream starts a pass over the trace. Passes may run concurrently.
func (t *Trace) Stream() trace.Stream { return t.spool.Stream() }

// passOver is Stream with its progress reported.
func (t *Trace) passOver(stage string, report func(Progress)) trace.Stream {
	return reporting(t.Stream(), report, func(b *trace.Batch) Progress {
		return Progress{stage, min(b.First+int64(b.Len()), t.summary.Requests), t.summary.Requests}
	})
}

// Close frees the trace's temporary file, if it has one.
func (t *Trace) Close() error { return t.spool.Close() }

// requestsIn counts the requests in the trace's first span.
func (t *Trace) requestsIn(ctx context.Context, first units.Span) (requests int64, err error) {
	if first.Duration == 0 {
		return min(first.Resolve(t.summary.Requests).Requests, t.summary.Requests), nil
	}
	err = trace.Each(ctx, trace.Head(t.Stream(), first), func(b *trace.Batch) error {
		for i := range b.Len() {
			if b.OpAt(i).IsRequest() {
				requests++
			}
		}
		return nil
	})
	return requests, err
}
