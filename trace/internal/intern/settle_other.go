//go:build !amd64 || purego

package intern

import "github.com/cachecost/cachecost/trace/units"

const hasVector = false

func (h *hashed) settleVector(homes, ids []uint32, keys []uint64, sizes []units.Bytes, open *[run]uint8) uint {
	return h.settle(homes, ids, keys, sizes, open)
}
