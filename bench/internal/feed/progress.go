package feed

import "github.com/cachecost/cachecost/trace"

// Progress is told how far a stage of the work has come. It may be nil.
type Progress func(stage string, done, total int64)

// Report calls p, unless it is nil.
func (p Progress) Report(stage string, done, total int64) {
	if p != nil {
		p(stage, done, total)
	}
}

// Reading returns r, with its way through the input reported.
func Reading(r *trace.Reader, stage string, progress Progress) trace.Stream {
	return Tap(r, func(*trace.Batch) error {
		done, total := r.Progress()
		progress.Report(stage, done, total)
		return nil
	})
}

// Tap returns a stream that shows each batch of s to see, which may fail it.
func Tap(s trace.Stream, see func(*trace.Batch) error) trace.Stream { return tapped{s, see} }

type tapped struct {
	trace.Stream
	see func(*trace.Batch) error
}

func (t tapped) Read(b *trace.Batch) error {
	if err := t.Stream.Read(b); err != nil {
		return err
	}
	return t.see(b)
}
