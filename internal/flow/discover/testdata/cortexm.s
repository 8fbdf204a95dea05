@ Firmware at address 0, which begins with its vector table.
	.syntax unified
	.thumb
	.word 0x20002000, reset, fault, fault, 0, 0, 0, 0, 0, 0, 0, fault

@ want reset
	.thumb_func
reset:
	movs r0, #5
	bl store
	b reset
@ want fault
	.thumb_func
fault:
	b fault
@ Its constant is no address, although code lies there.
@ want store
	.thumb_func
store:
	movs r1, #0x43
	str r1, [r0]
	bx lr
	.org 0x40
@ want spare
	.thumb_func
spare:
	movs r0, #1
	adds r0, #1
	bx lr
	.p2align 2
	.asciz "pGpGpGpGpGp" @ bx lr, five times
