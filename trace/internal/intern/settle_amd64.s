//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// func settleAVX2(buckets *bucket, homes, ids *uint32, keys *uint64, sizes *units.Bytes, open *[run]uint8, rows int) uint
TEXT ·settleAVX2(SB), NOSPLIT, $0-64
	MOVQ buckets+0(FP), AX
	MOVQ homes+8(FP), SI
	MOVQ ids+16(FP), R14
	MOVQ keys+24(FP), DI
	MOVQ sizes+32(FP), R8
	MOVQ open+40(FP), R9
	MOVQ rows+48(FP), R10
	XORL CX, CX            // the row
	XORL R11, R11          // the open rows

next:
	MOVL       (4*const_ahead)(SI)(CX*4), DX
	SHLQ       $6, DX
	PREFETCHT0 (AX)(DX*1)

	// DX has a bit for each slot that holds the key, and R13 is the first, or else the last slot.
	MOVL         (SI)(CX*4), BX
	SHLQ         $6, BX
	ADDQ         AX, BX
	VPBROADCASTQ (DI)(CX*8), Y0
	VPCMPEQQ     bucket_key(BX), Y0, Y0
	VMOVMSKPD    Y0, DX
	MOVL         DX, R13
	ORL          $8, R13
	TZCNTL       R13, R13

	MOVL (bucket_entry+entry_id)(BX)(R13*8), R12
	DECL R12
	MOVL R12, (R14)(CX*4)

	// The row is open if no slot matched or the sizes differ.
	MOVB CX, (R9)(R11*1)
	MOVL (bucket_entry+entry_size)(BX)(R13*8), R13
	XORQ (R8)(CX*8), R13
	CMPL DX, $1
	SBBQ DX, DX
	ORQ  DX, R13
	NEGQ R13
	ADCQ $0, R11

	INCQ CX
	CMPQ CX, R10
	JLT  next
	VZEROUPPER
	MOVQ R11, ret+56(FP)
	RET
