package decode

import (
	"context"

	"github.com/cachecost/cachecost/trace/internal/rows"
)

// Fill is the fast path of a table's sink: add appends plain reads straight to
// a block, and Fill returns how many.
func (s *tableSink) Fill(add func(*rows.Block)) (int, error) {
	if !s.ready() {
		return 0, context.Cause(s.ctx)
	}
	before := s.filling.block.Len()
	add(&s.filling.block)
	added := s.filling.block.Len() - before
	if s.filling.lines += int64(added); added > 0 {
		s.flush(nil)
	}
	return added, nil
}
