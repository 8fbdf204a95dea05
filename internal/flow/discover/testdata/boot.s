@ A boot loader at address 0, with data among its code.
	.syntax unified
	.arm
@ want entry () noreturn
entry:
	bl panic
@ want panic () noreturn
panic:
	b panic

@ Nothing refers to it, and the compiler did not know that panic never returns.
@ want unused (r0:4) r0:4
unused:
	push {r4, lr}
	cmp r0, #0
	bne 1f
	bl panic
	mov r0, #7
1:	add r0, r0, #1
	pop {r4, pc}
unused_end:

@ As code, these words would test flags that nothing has set.
	.word 0x00091234, 0x012fff1e
