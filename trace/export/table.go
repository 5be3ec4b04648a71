package export

import (
	"fmt"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/units"
)

// table is a trace on its way to a writer.
type table struct {
	target Target
	// has lists what the rows hold besides a key.
	has format.Fields
	// textKeys says that keys are in chunk.rows, not in chunk.numbers.
	textKeys bool
	// readsOnly says that each row is a read, whatever was logged.
	readsOnly bool
	// source calls visit with each chunk, which lasts until visit returns.
	source func(visit func(*chunk) error) error
	spool  *trace.Spool

	written  int64
	warnings []string
}

// chunk is a run of a table's rows.
type chunk struct {
	// times count from 1970, or from wherever the log's clock starts.
	times   []time.Duration
	numbers []uint64
	sizes   []units.Bytes
	// next is as [trace.Batch.Next], for a format that looks ahead.
	next []int64
	// rows holds all else, where the table has more than the above.
	rows []format.Row
}

// each calls write with every chunk. Meanwhile t.written counts the rows before it.
func (t *table) each(write func(*chunk) error) error {
	return t.source(func(c *chunk) error {
		if step := t.target.Resolution; step > 1 {
			for i, at := range c.times {
				if c.times[i] = at - at%step; at%step < 0 && c.times[i]-step < 0 {
					c.times[i] -= step
				}
			}
		}
		err := write(c)
		t.written += int64(len(c.times))
		return err
	})
}

func (t *table) close() {
	if t.spool != nil {
		_ = t.spool.Close() // its file has no name, and nothing more is read from it
	}
}

func (t *table) warn(text string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(text, args...))
}

// unfit is the error for row i of the current chunk.
func (t *table) unfit(i int, problem string, args ...any) error {
	return unfitError{t.written + int64(i) + 1, fmt.Sprintf(problem, args...)}
}
