package bench

import (
	"context"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stats"
	"github.com/cachecost/cachecost/trace/usage"
)

// Stats describes a trace in one pass, and lists its top most requested objects.
// progress may be nil.
func Stats(ctx context.Context, traces []string, read trace.Options, top int, progress func(Progress)) (*stats.Stats, error) {
	if top < 0 {
		return nil, usage.Errorf("cannot list the top %d objects: ask for 0 or more", top)
	}
	read.KeepRows = top > 0
	reader, err := trace.Open(ctx, traces, read)
	if err != nil {
		return nil, err
	}
	defer closeReader(reader)
	source := &keyedReader{Stream: reportingRead(reader, "reading", progress), reader: reader, remember: top > 0, ends: []int{0}}
	return stats.Collect(ctx, source, top)
}

// keyedReader remembers the key of each object that it yields.
type keyedReader struct {
	trace.Stream
	reader   *trace.Reader
	remember bool
	// The key of id is text[ends[id]:ends[id+1]].
	text []byte
	ends []int
}

func (r *keyedReader) Read(b *trace.Batch) error {
	if err := r.Stream.Read(b); err != nil || !r.remember {
		return err
	}
	for i, id := range b.Object {
		if int(id) == len(r.ends)-1 {
			r.text = append(r.text, r.reader.Row(i).Key...)
			r.ends = append(r.ends, len(r.text))
		}
	}
	return nil
}

func (r *keyedReader) Summary() trace.Summary { return r.reader.Summary() }

func (r *keyedReader) Key(id trace.ObjectID) string { return string(r.text[r.ends[id]:r.ends[id+1]]) }
