# Helpers that no name gives away.
	.intel_syntax noprefix
	.p2align 4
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

# Neither switch has a range check. Read as a row of the first table, the second leads into the mov.
# want switches (rdi:8 rsi:8) rax:4
switches:
	lea rax, [rip+first]
	movsxd rdi, dword ptr [rax+rdi*4]
	add rax, rdi
	jmp rax
1:	lea rax, [rip+second]
	movsxd rsi, dword ptr [rax+rsi*4]
	add rax, rsi
	jmp rax
	mov eax, 0x90900289 # mov [rdx], eax
2:	mov eax, 1
	ret
	.section .rodata
first:	.long 1b - first
second:	.long 2b - second
	.text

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
