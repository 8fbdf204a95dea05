# Big-endian MIPS at a fixed address, as gcc writes it.
	.set noreorder
	.set noat

# The branch tests the old a0, and the load in its slot runs either way.
# want slot (a0:4 a1:4) v0:4
slot:
	beqz $a0, 1f
	lw $a0, 0($a1)
	addiu $a0, $a0, 1
1:	jr $ra
	move $v0, $a0

# The slot of a branch-likely runs only if it is taken, so the argument is not lost on the other path.
# want likely (a0:4 a1:4) v0:4
likely:
	bnezl $a0, 1f
	li $a1, 7
	nop
1:	jr $ra
	addiu $v0, $a1, 1

# want table (a0:4 a1:4 a2:4) v0:4
table:
	sltiu $v0, $a0, 2
	beqz $v0, 3f
	lui $v0, %hi(.Lcases)
	sll $a0, $a0, 2
	addu $v0, $v0, $a0
	lw $v0, %lo(.Lcases)($v0)
	jr $v0
	nop
.Lfirst:
	jr $ra
	lw $v0, 0($a1)
.Lsecond:
	jr $ra
	lw $v0, 0($a2)
3:	jr $ra
	li $v0, -1
table_end:

# A narrow argument lies at the end of its word, past the room for four registers.
# want narrow (a0:4 a1:4 a2:4 a3:4 stack+0:1) v0:4
narrow:
	lbu $v0, 19($sp)
	addu $a0, $a0, $a1
	addu $a2, $a2, $a3
	addu $a0, $a0, $a2
	jr $ra
	addu $v0, $v0, $a0

# The first call has one target, and the second has one on each path.
# want through (a0:4) calls slot(a0 a1) ?(a0)
through:
	addiu $sp, $sp, -32
	sw $ra, 28($sp)
	lui $t9, %hi(slot)
	addiu $t9, $t9, %lo(slot)
	jalr $t9
	addiu $a1, $sp, 16
	lui $t9, %hi(likely)
	beqz $v0, 1f
	addiu $t9, $t9, %lo(likely)
	lui $t9, %hi(table)
	addiu $t9, $t9, %lo(table)
1:	jalr $t9
	li $a0, 1
	lw $ra, 28($sp)
	move $v0, $v1
	jr $ra
	addiu $sp, $sp, 32

	.section .rodata
.Lcases:
	.word .Lfirst, .Lsecond
	.word 0
