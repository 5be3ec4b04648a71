//go:build !amd64 || purego

package dense

import "unsafe"

// prefetch reads a byte of each element. The loads do not depend on each
// other, so they overlap; returning their sum keeps them from being dropped.
//
//go:noinline
func prefetch(base unsafe.Pointer, stride uintptr, ids *uint32, n int) (sum byte) {
	for _, id := range unsafe.Slice(ids, n) {
		sum += *(*byte)(unsafe.Add(base, uintptr(id)*stride))
	}
	return sum
}
