//go:build !purego

#include "textflag.h"

// func prefetch(base unsafe.Pointer, stride uintptr, ids *uint32, n int)
TEXT ·prefetch(SB), NOSPLIT, $0-32
	MOVQ base+0(FP), AX
	MOVQ stride+8(FP), BX
	MOVQ ids+16(FP), SI
	MOVQ n+24(FP), CX

next:
	MOVL       (SI), DX
	IMULQ      BX, DX
	PREFETCHT0 (AX)(DX*1)
	ADDQ       $4, SI
	DECQ       CX
	JNZ        next
	RET
