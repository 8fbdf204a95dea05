# Helpers that no name gives away.
	.intel_syntax noprefix
# want traced (rdi:8 rsi:4) rax:4 calls
traced:
	endbr64
	call disabled
	mov eax, [rdi]
	add eax, esi
	jmp return_thunk

# want profiled (rdi:8 rsi:4) rax:4 calls
profiled:
	push rbp
	mov rbp, rsp
	call saves_arguments
	mov eax, [rdi]
	add eax, esi
	pop rbp
	ret

# want indirect (rdi:8) calls ?(rdi rsi) disabled()
indirect:
	push rbx
	mov r11, [rdi]
	mov esi, 3
	call retpoline
	call disabled
	pop rbx
	ret

# want disabled ()
disabled:
	ret

# want return_thunk ()
return_thunk:
	call 2f
1:	pause
	lfence
	jmp 1b
2:	lea rsp, [rsp+8]
	ret
	int3

# want retpoline ()
retpoline:
	call 2f
1:	pause
	lfence
	jmp 1b
2:	mov [rsp], r11
	ret
	int3

# want saves_arguments ()
saves_arguments:
	.irp r, rdi, rsi, rdx, rcx, r8, r9
	push \r
	.endr
	call [rip+tracer]
	.irp r, r9, r8, rcx, rdx, rsi, rdi
	pop \r
	.endr
	ret

	.data
tracer:	.quad 0
