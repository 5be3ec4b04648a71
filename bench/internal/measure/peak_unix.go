//go:build unix

package measure

import (
	"os"
	"runtime"
	"syscall"

	"github.com/cachecost/cachecost/trace/units"
)

// peak is never below the parent's own resident set on Linux, so a program
// that measures must itself stay small.
func peak(state *os.ProcessState) units.Bytes {
	used, ok := state.SysUsage().(*syscall.Rusage)
	switch {
	case !ok:
		return 0
	case runtime.GOOS == "darwin":
		return units.Bytes(used.Maxrss)
	}
	return units.Bytes(used.Maxrss) * units.KiB
}
