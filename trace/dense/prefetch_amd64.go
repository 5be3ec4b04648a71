//go:build !purego

package dense

import "unsafe"

//go:noescape
func prefetch(base unsafe.Pointer, stride uintptr, ids *uint32, n int)
