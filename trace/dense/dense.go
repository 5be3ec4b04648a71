// Package dense keeps large arrays indexed by object id. Replay time is memory
// misses, so these arrays sit on huge pages where the system has them, and can
// be fetched ahead of use.
package dense

import "unsafe"

// large is the size from which an array is worth a system call.
const large = 2 << 20

// Make returns n zeroed elements.
func Make[T any](n int) []T { return allocate[T](n, n) }

// Grow returns s lengthened with zeros to at least n elements. It takes over
// s, which must never have been shortened: use only the result afterwards.
func Grow[T any](s []T, n int) []T {
	switch {
	case n <= len(s):
		return s
	case n <= cap(s):
		return s[:n]
	}
	grown := allocate[T](n, max(n, 2*cap(s)))
	copy(grown, s)
	Release(s)
	return grown
}

// Release gives the memory of s back to the system without waiting for the
// collector. Its contents are undefined afterwards.
func Release[T any](s []T) {
	if raw := memory(s); len(raw) >= large/8 {
		discard(raw)
	}
}

// Prefetch starts loading s[id] for each id, so that their memory misses
// overlap. It changes nothing. Every id must be within s.
func Prefetch[T any, ID ~uint32](s []T, ids []ID) {
	if len(s) > 0 && len(ids) > 0 {
		prefetch(unsafe.Pointer(&s[0]), unsafe.Sizeof(s[0]), (*uint32)(unsafe.Pointer(&ids[0])), len(ids))
	}
}

func allocate[T any](length, capacity int) []T {
	s := make([]T, length, capacity)
	if raw := memory(s); len(raw) >= large {
		discard(raw) // a reused block has been cleared, which made all of it resident, on small pages
		preferHugePages(raw)
	}
	return s
}

// memory returns the bytes behind s, up to its capacity.
func memory[T any](s []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), uintptr(cap(s))*unsafe.Sizeof(element))
}
