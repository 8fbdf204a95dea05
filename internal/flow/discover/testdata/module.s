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

# Only a patch by the kernel leads to the code after its return. Its cold part has a symbol.
# want patched (rdi:8 rsi:4) rax:4 calls
	.type patched, @function
patched:
	test rdi, rdi
	je patched.cold
	mov eax, [rdi]
	ret
	xor eax, eax
	ret
patched_end:
	.size patched, . - patched
	.type patched.cold, @function
patched.cold:
	lea eax, [rsi+1]
	ret
	.size patched.cold, . - patched.cold
