package bench

import (
	"syscall"

	"github.com/cachecost/cachecost/trace/units"
)

// addressSpace returns what the limit on addresses leaves for the heap.
func addressSpace() (uint64, error) {
	const runtimeReserves, least = uint64(1500 * units.MB), uint64(64 * units.MiB)
	var limit syscall.Rlimit
	err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit)
	return max(limit.Cur, runtimeReserves+least) - runtimeReserves, err
}
