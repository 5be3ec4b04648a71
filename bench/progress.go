package bench

import "github.com/cachecost/cachecost/trace"

// Progress says how far one stage of the work has come.
type Progress struct {
	// Stage is a word or two, such as "reading".
	Stage string
	// Done and Total are in a unit of the stage's own. Total is 0 when it is not known.
	Done, Total int64
}

// tapped is a stream that shows each batch to tap, which may fail it.
type tapped struct {
	trace.Stream
	tap func(*trace.Batch) error
}

func (t tapped) Read(b *trace.Batch) error {
	if err := t.Stream.Read(b); err != nil {
		return err
	}
	return t.tap(b)
}

// reporting returns s, calling report (which may be nil) with measure's result after each batch.
func reporting(s trace.Stream, report func(Progress), measure func(*trace.Batch) Progress) trace.Stream {
	if report == nil {
		return s
	}
	return tapped{s, func(b *trace.Batch) error {
		report(measure(b))
		return nil
	}}
}

// reportingRead is reporting for a pass over the input itself.
func reportingRead(r *trace.Reader, stage string, report func(Progress)) trace.Stream {
	return reporting(r, report, func(*trace.Batch) Progress {
		done, total := r.Progress()
		return Progress{stage, done, total}
	})
}
