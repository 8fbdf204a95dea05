@ A boot loader at address 0, with data among its code.
	.syntax unified
	.arm
@ want entry () noreturn
entry:
	mov r0, #0
	bl counts
	blx thumb
	bl panic
@ want panic () noreturn
panic:
	b panic

@ want counts (r0:4) r0:4
counts:
	add r0, r0, #1
count_rest:
	add r0, r0, #1
	bx lr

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

@ want switches (r0:4 r1:4) r0:4
switches:
	cmp r0, #1
	addls pc, pc, r0, lsl #2
	b 3f
	b 1f
	b 2f
1:	add r0, r1, #1
	bx lr
2:	add r0, r1, #2
	bx lr
3:	mov r0, #0
	bx lr
switches_end:

@ Landing pads: one changes a register that it has not saved, and one loses its return address.
	mov r4, r0
	b panic
	add r0, r0, #1
	bl counts
	b panic

@ Dead code, which goes on in another function.
	mov r0, #1
	b count_rest

	.thumb
@ want thumb
	.thumb_func
thumb:
	adds r0, #1
	bx lr
	.arm
@ want after_thumb (r0:4) r0:4
after_thumb:
	add r0, r0, #1
	mul r0, r0, r0
	eor r0, r0, #7
	bx lr
