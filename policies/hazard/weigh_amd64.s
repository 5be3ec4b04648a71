//go:build !purego

#include "textflag.h"

// func weighAVX(hazard, by, requests, ticks, observed, expected *row, bins int)
TEXT ·weighAVX(SB), NOSPLIT, $0-56
	MOVQ hazard+0(FP), AX
	MOVQ by+8(FP), BX
	MOVQ requests+16(FP), SI
	MOVQ ticks+24(FP), DI
	MOVQ observed+32(FP), R8
	MOVQ expected+40(FP), R9
	MOVQ bins+48(FP), DX
	XORQ CX, CX

next:
	VMOVUPS (AX)(CX*4), Y0
	VMULPS  (BX)(CX*4), Y0, Y0
	VMOVUPS Y0, (AX)(CX*4)
	VMOVUPS (SI)(CX*4), Y1
	VADDPS  (R8)(CX*4), Y1, Y1
	VMOVUPS Y1, (R8)(CX*4)
	VMULPS  (DI)(CX*4), Y0, Y0
	VADDPS  (R9)(CX*4), Y0, Y0
	VMOVUPS Y0, (R9)(CX*4)
	ADDQ    $8, CX
	CMPQ    CX, DX
	JLT     next
	VZEROUPPER
	RET
