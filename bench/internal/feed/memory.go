package feed

import (
	"fmt"

	"github.com/cachecost/cachecost/trace/units"
)

// ReaderMemory estimates the reader's table of keys, averaged over its growth.
func ReaderMemory(objects int) units.Bytes { return 36 * units.Bytes(objects) }

// SpoolMemory returns the part of a memory limit that a spool may take if its file fails.
func SpoolMemory(limit units.Bytes) units.Bytes { return limit / 4 }

// MemoryError refuses work that would pass the memory limit.
type MemoryError struct {
	What          string
	Objects       int64
	Needed, Limit units.Bytes
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("%s needs about %s for %s objects, and --memory is %s: raise it, or use a share of the keys, as with --sample 1%%",
		e.What, e.Needed, units.Count(e.Objects), e.Limit)
}
