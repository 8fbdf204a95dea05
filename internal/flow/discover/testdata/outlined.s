// Runs of instructions that a compiler has moved out of their function.
// want whole (x0:8 x1:4) x0:4 calls sum(x0 x1) sum(x0 x1) nothing() nothing()
whole:
	stp x29, x30, [sp, #-32]!
	stp x19, x20, [sp, #16]
	bl keeps
	bl sum
	bl passes
	bl moves
	bl floats
	bl spills
	bl compares
	cset w0, eq
	b leaves

// want keeps ()
keeps:
	mov x19, x0
	mov w20, w1
	ret

// want passes ()
passes:
	mov x0, x19
	mov w1, w20
	b sum

// want floats ()
floats:
	fadd s16, s8, s9
	ret

// want moves ()
moves:
	ldr x8, [sp, #0x150]
	str x8, [sp]
	b nothing

// want spills ()
spills:
	str x30, [sp, #-16]!
	bl nothing
	str w0, [sp, #24]
	ldr x30, [sp], #16
	ret

// want nothing
nothing:
	mov w0, #3
	ret

// want compares
compares:
	cmp w0, #3
	ret

// want sum (x0:8 x1:4) x0:4
sum:
	ldr w8, [x0]
	add w0, w8, w1
	ret

// want outer (x0:8 x1:4) x0:4 calls wrapper(x0 x1)
outer:
	stp x29, x30, [sp, #-32]!
	bl wrapper
	add w0, w0, #1
	ldp x29, x30, [sp], #32
	ret

// This one keeps to the convention.
// want wrapper (x0:8 x1:4) x0:4
wrapper:
	add w1, w1, #1
	b sum

// want leaves ()
leaves:
	.cfi_startproc
	ldp x19, x20, [sp, #16]
	ldp x29, x30, [sp], #32
	ret
	.cfi_endproc

// As code, this data would test flags that nothing has set.
	.word 0x1a9f17e0, 0xd4200000
