# RV64 as gcc writes it with -msave-restore.

# The startup code sets the global pointer in the first function that it calls.
# want _start
	.globl _start
_start:
	call load_gp
	ebreak

# want load_gp
load_gp:
	lla gp, small_data
	ret

# want counter () a0:4
counter:
	lw a0, 4(gp)
	ret

# want keeps (a0:8 a1:4) a0:4 calls table(a0 a1 a2)
keeps:
	jal t0, save_2
	mv s0, a0
	mv s1, a1
	mv a1, a0
	mv a2, a0
	li a0, 1
	call table
	sw s1, 0(s0)
	addw a0, a0, s1
	tail restore_2

# want table (a0:4 a1:8 a2:8) a0:4
table:
	li a5, 1
	bltu a5, a0, 3f
	lla a5, .Lcases
	slli a0, a0, 32
	srli a0, a0, 30
	add a0, a0, a5
	lw a0, 0(a0)
	add a0, a0, a5
	jr a0
.Lfirst:
	lw a0, 0(a1)
	ret
.Lsecond:
	lw a0, 0(a2)
	ret
3:	li a0, -1
	ret
table_end:

# Nothing but what they are compared with tells the int from the long.
# want widths (a0:8 a1:4 a2:8) a0:4
widths:
	lw a5, 0(a0)
	ld a4, 8(a0)
	beq a5, a1, 1f
	beq a4, a2, 1f
	li a0, 0
	ret
1:	li a0, 1
	ret

# want save_2 ()
save_2:
	addi sp, sp, -32
	sd s1, 8(sp)
	j 1f
	addi sp, sp, -32
1:	sd s0, 16(sp)
	sd ra, 24(sp)
	jr t0

# Only jumps lead here, so it counts as a part of each function that uses it.
restore_2:
	ld s1, 8(sp)
	ld s0, 16(sp)
	ld ra, 24(sp)
	addi sp, sp, 32
	ret

	.section .rodata
.Lcases:
	.word .Lfirst - .Lcases, .Lsecond - .Lcases

	.data
	.quad keeps, widths, counter
small_data:
	.word 1, 2
