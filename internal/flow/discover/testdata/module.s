# A kernel module, whose helpers are imports.
	.intel_syntax noprefix
# want traced (rdi:8 rsi:4) rax:4 calls
traced:
	call __fentry__
	mov eax, [rdi]
	add eax, esi
	jmp __x86_return_thunk

# want indirect (rdi:8) rax:0 calls ?(rdi rsi)
indirect:
	call __fentry__
	mov rax, [rdi]
	mov esi, 3
	jmp __x86_indirect_thunk_rax

# want probed (rdi:8 rsi:4) rax:4 calls
probed:
	mov eax, 0x5000
	mov r11, [rip+___chkstk_darwin@GOTPCREL]
	call r11
	mov eax, [rdi]
	add eax, esi
	ret
