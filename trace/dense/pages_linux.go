package dense

import (
	"os"
	"syscall"
	"unsafe"
)

func preferHugePages(raw []byte) { advise(raw, syscall.MADV_HUGEPAGE) }

func discard(raw []byte) { advise(raw, syscall.MADV_DONTNEED) }

// advise applies advice to the pages that lie wholly within raw.
func advise(raw []byte, advice int) {
	page := uintptr(os.Getpagesize())
	raw = raw[-uintptr(unsafe.Pointer(&raw[0]))&(page-1):]
	_ = syscall.Madvise(raw[:uintptr(len(raw))&^(page-1)], advice) // only a hint
}
