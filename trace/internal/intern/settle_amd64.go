//go:build !purego

package intern

import (
	"golang.org/x/sys/cpu"

	"github.com/cachecost/cachecost/trace/units"
)

var hasVector = cpu.X86.HasAVX2

// settleVector is [hashed.settle] with a prefetch for each row: processors drop some of those that come in a burst.
func (h *hashed) settleVector(homes, ids []uint32, keys []uint64, sizes []units.Bytes, open *[run]uint8) uint {
	last := len(keys) - 1
	_, _, _, _ = homes[last+ahead], ids[last], sizes[last], open[last]
	return settleAVX2(&h.buckets[0], &homes[0], &ids[0], &keys[0], &sizes[0], open, len(keys))
}

//go:noescape
func settleAVX2(buckets *bucket, homes, ids *uint32, keys *uint64, sizes *units.Bytes, open *[run]uint8, rows int) uint
