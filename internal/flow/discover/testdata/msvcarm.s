// What MSVC emits for arm64.
	.text
// It saves a register only on one path, which has an unwind range of its own. The return has none.
// want shrunk (x0:8 x1:4) x0:4
shrunk:
	stp x29, x30, [sp, #-32]!
	cbz x0, 1f
shrunk_saves:
	str x19, [sp, #16]
	ldr w19, [x0]
	add w1, w1, w19
	ldr x19, [sp, #16]
1:	add w0, w1, #1
	ldp x29, x30, [sp], #32
	ret
shrunk_end:

// want push_cookie ()
push_cookie:
	sub sp, sp, #16
	adrp x17, cookie
	ldr x17, [x17, :lo12:cookie]
	sub x17, sp, x17
	str x17, [sp, #8]
	ret

// want pop_cookie ()
pop_cookie:
	adrp x17, cookie
	ldr x16, [sp, #8]
	ldr x17, [x17, :lo12:cookie]
	sub x16, sp, x16
	cmp x16, x17
	b.ne 1f
	add sp, sp, #16
	ret
1:	brk #0xf003

// want protected (x0:8 x1:4) x0:4 calls
protected:
	stp x29, x30, [sp, #-16]!
	bl push_cookie
	ldr w0, [x0]
	add w0, w0, w1
	bl pop_cookie
	ldp x29, x30, [sp], #16
	ret

// The switch has no range check, and its table follows a call that does not return.
// want unchecked (x0:4 x1:4) x0:4
unchecked:
	adr x9, table
	ldrsb x8, [x9, w0, uxtw]
	add x8, x9, x8, lsl #2
	br x8
1:	add w0, w1, #1
	ret
2:	adrp x8, cookie
	ldr x8, [x8, #8]
	blr x8
table:	.byte (1b - table) / 4, (2b - table) / 4, 0, 0
	.long 0

	.data
cookie:	.quad 0x2b992ddfa232, 0
	.section .xdata, "dr"
	.p2align 2
first:	.long 2 | 1 << 27
	.byte 0x83, 0xe4, 0xe3, 0xe3
saves:	.long 6 | 1 << 27
	.byte 0xd0, 0xe4, 0xe5, 0xe4 // the operand of save_reg looks like the end
	.section .pdata, "dr"
	.rva shrunk, first
	.rva shrunk_saves, saves
