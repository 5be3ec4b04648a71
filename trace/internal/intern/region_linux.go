package intern

import (
	"runtime"
	"sync"
	"syscall"
	"unsafe"
)

// region is memory outside Go's heap. The heap clears a block that it reuses, so
// a new table would be resident at once, beside the one that it is filled from.
type region struct{ unmap func() }

// reserve returns n zeroed elements without pointers. They last while the region is reachable and not freed.
func reserve[T any](n int) ([]T, *region) {
	const hugePage = 2 << 20
	var element T
	if size := n * int(unsafe.Sizeof(element)); size >= hugePage {
		if raw, err := syscall.Mmap(-1, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON); err == nil {
			_ = syscall.Madvise(raw, syscall.MADV_HUGEPAGE)                 // only a hint
			r := &region{sync.OnceFunc(func() { _ = syscall.Munmap(raw) })} // it fails only for what was never mapped
			runtime.AddCleanup(r, func(unmap func()) { unmap() }, r.unmap)
			return unsafe.Slice((*T)(unsafe.Pointer(&raw[0])), n), r
		}
	}
	return make([]T, n), nil
}

func (r *region) free() {
	if r != nil {
		r.unmap()
	}
}
