package bench

import (
	"context"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stats"
	"github.com/cachecost/cachecost/trace/usage"
)

// StatsOptions says what [Stats] keeps beyond counts. The zero value is the default.
type StatsOptions struct {
	// Top is how many of the most requested objects to list. With 0 no key is kept in memory.
	Top int
}

// Stats describes e's trace in one pass. Of e it uses Traces, Read and Progress.
func Stats(ctx context.Context, e Experiment, o StatsOptions) (*stats.Stats, error) {
	if o.Top < 0 {
		return nil, usage.Errorf("cannot list the top %d objects: ask for 0 or more", o.Top)
	}
	e.Read.KeepRows = o.Top > 0
	reader, err := trace.Open(ctx, e.Traces, e.Read)
	if err != nil {
		return nil, err
	}
	defer feed.Close(reader)
	source := &statsSource{Stream: feed.Reading(reader, "reading", e.Progress), reader: reader}
	if e.Read.KeepRows {
		source.Stream = source.Watch(reader, source.Stream)
	}
	return stats.Collect(ctx, source, o.Top)
}

type statsSource struct {
	trace.Stream
	feed.Keys
	reader *trace.Reader
}

func (s *statsSource) Summary() trace.Summary { return s.reader.Summary() }
