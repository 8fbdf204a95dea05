@ Functions whose bounds nothing lists, as in a static musl program. The test knows them by their offsets.
	.globl	_start
_start:	push	{r4, lr}		@ 0x00
	bl	neighbour
	bl	wrapper
	ldr	r3, 2f
	add	r3, pc, r3
	pop	{r4, pc}
2:	.word	inner			@ a distance, which only happens to be an address in the code

neighbour:				@ 0x1c: it jumps over nothing
	mov	r2, #10
	b	leaf
leaf:	add	r0, r0, r2		@ 0x24
	bx	lr

wrapper:				@ 0x2c: it jumps to a prologue
	cmp	r0, #0
	beq	1f
	b	framed
1:	bx	lr
framed:	push	{r4, lr}		@ 0x3c
	pop	{r4, pc}

unused:	cmp	r0, #0			@ 0x44
	bne	inner
	bx	lr
inner:	mov	r0, #1
	bx	lr
