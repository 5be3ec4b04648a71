package decode

import (
	"errors"
	"math"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/usage"
)

// add puts what a format made of a line into a block.
func (c *Config) add(block *rows.Block, item *rows.Item, problem error, line int64) {
	if problem == nil {
		problem = c.check(&item.Row)
	} else if errors.Is(problem, format.ErrHeading) {
		return
	}
	block.Add(item, problem, line)
}

// check holds every format to the promises of [format.Row], and to the limits.
func (c *Config) check(row *format.Row) error {
	switch {
	case len(row.Key) == 0:
		return errors.New("the key is empty")
	case row.Size < 0:
		return errors.New("the size is negative")
	case !(row.Cost >= 0 && row.Cost <= math.MaxFloat64):
		return errors.New("the cost is negative or not finite")
	case row.Op > format.BlockWrite:
		return errors.New("the operation is unknown")
	case row.Repeat < 1:
		return errors.New("the repeat count is below 1")
	case row.Repeat > c.MaxRepeat:
		return usage.Errorf("the row stands for %d requests, more than %d: raise --max-repeat", row.Repeat, c.MaxRepeat)
	}
	if r := &row.Range; r.Offset < 0 || r.Length <= 0 || r.Offset >= row.Size {
		*r = format.Range{}
	} else {
		r.Length = min(r.Length, row.Size-r.Offset)
	}
	if c.BlockSize > 0 {
		if first, last := rows.Span(row, c.BlockSize); int64(last-first) >= c.MaxBlocks {
			return usage.Errorf("the row touches %d blocks, more than %d: choose larger blocks, or raise --max-blocks", last-first+1, c.MaxBlocks)
		}
	}
	return nil
}
