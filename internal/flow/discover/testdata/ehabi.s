@ A function with exception tables. Its landing pad would pass for a function.
	.syntax unified
	.arm
@ want guarded (r0:4) r0:4
guarded:
	.fnstart
	cmp r0, #0
	addne r0, r0, #1
	bx lr
	mov r0, #2
	bx lr
	.personality personality
	.handlerdata
	.long 0
	.fnend

	.text
@ want personality
personality:
	.fnstart
	mov r0, #8
	bx lr
	.cantunwind
	.fnend
