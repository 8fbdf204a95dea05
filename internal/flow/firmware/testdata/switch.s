@ A switch as gcc compiles it for a Cortex-M0. Only the last case shows the second parameter.
	.syntax unified
	.thumb
	push	{r4, lr}
	cmp	r0, #2
	bhi	9f
	bl	helper
0:	.byte	(1f - 0b) / 2, (9f - 0b) / 2, (2f - 0b) / 2
	.balign	2
1:	movs	r0, #7
9:	pop	{r4, pc}
2:	bl	3f		@ a jump, since b would not reach
	.fill	1100, 2, 0x46c0
3:	ldrh	r4, [r1]
	movs	r0, r4
	pop	{r4, pc}

	.thumb_func
helper:	push	{r2}
	mov	r2, lr
	subs	r2, #1
	ldrb	r2, [r2, r0]
	adds	r2, r2, r2
	add	lr, r2
	pop	{r2}
	bx	lr
