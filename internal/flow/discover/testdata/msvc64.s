# What MSVC and its linker emit for x86-64.
	.intel_syntax noprefix
	.text
# Incremental linking: the export and the call below name thunks.
	.fill 5, 1, 0xcc
	.globl chained_thunk
.macro thunk name
\name\()_thunk:
	.byte 0xe9
	.long \name - . - 4
.endm
	.irp name, chained, sparse, guarded, checks_cookie, calls_leaf, late_range, catcher, thrower
	thunk \name
	.endr
	.fill 16, 1, 0xcc

# want chained (rcx:8 rdx:4) rax:4
chained:
	sub rsp, 40
chained_rest:
	mov [rsp+32], rbx
	mov eax, [rcx]
	add eax, edx
	mov rbx, [rsp+32]
chained_last:
	add rsp, 40
	ret
chained_end:

# The byte after the table of bytes would decode as a function.
# want sparse (rcx:4 rdx:4) rax:4
sparse:
	cmp ecx, 3
	ja 2f
	movsxd rax, ecx
	lea r10, [rip+__ImageBase]
	movzx eax, byte ptr [r10+rax+indexes@IMGREL]
	mov ecx, [r10+rax*4+cases@IMGREL]
	add rcx, r10
	jmp rcx
1:	lea eax, [rdx+1]
	ret
2:	xor eax, eax
	ret
cases:	.long 1b@IMGREL, 2b@IMGREL
indexes: .byte 0, 1, 1, 0
sparse_end:
	int3

# want dispatch ()
dispatch:
	jmp rax

# want guarded (rcx:8) rax:0 calls ?(rcx rdx)
guarded:
	mov rax, [rcx]
	mov edx, 5
	mov rax, [rax+8]
	jmp [rip+dispatch_pointer]

# want check_cookie ()
check_cookie:
	cmp rcx, [rip+cookie]
	jne 1f
	rol rcx, 16
	test cx, -1
	jne 2f
	ret
2:	ror rcx, 16
1:	jmp report
	int3
# want report
report:
	sub rsp, 40
	call [rip+__imp_imported]
	add rsp, 40
	ret
report_end:

# want checks_cookie (rcx:8) rax:4 calls
checks_cookie:
	sub rsp, 56
	mov rax, [rip+cookie]
	xor rax, rsp
	mov [rsp+40], rax
	mov eax, [rcx]
	mov rcx, [rsp+40]
	xor rcx, rsp
	call check_cookie
	add rsp, 56
	ret

# A function with an unwind range jumps to a leaf, which has none.
# want calls_leaf (rcx:8 rdx:4) rax:4
calls_leaf:
	sub rsp, 40
	call chained_thunk
	add rsp, 40
	mov ecx, eax
	jmp leaf
calls_leaf_end:
	int3
# want leaf (rcx:4) rax:4
leaf:
	lea eax, [rcx+1]
	ret
	int3

# The unwind range begins after the entry.
# want late_range (rcx:8) rax:4
late_range:
	mov [rsp+8], rdi
late_range_body:
	mov rdi, rcx
	mov eax, [rdi]
	mov rdi, [rsp+8]
	ret
late_range_end:

# Only its catch block returns. The tables are of version 4.
# want catcher (rcx:8)
catcher:
	sub rsp, 40
	inc dword ptr [rcx]
	call thrower
	int3
resume:	add rsp, 40
	ret
catcher_end:
catch:	lea rax, [rip+resume]
	ret
catch_end:
cleanup:
	lea rcx, [rdx+32]
	jmp leaf
# A handler table lists it, but code takes its address too.
# want shared_handler
shared_handler:
	xor eax, eax
	ret
# want thrower () noreturn
thrower:
	lea rax, [rip+shared_handler]
	ud2

# With a prefix this is a function, and without one the linker's stub.
# want forwards
forwards:
	.byte 0x48
	jmp [rip+__imp_imported]
	jmp [rip+__imp_imported]

	.data
cookie:	.quad 0x2b992ddfa232
	.section .rdata, "dr"
dispatch_pointer: .quad dispatch
func_info: .byte 0x18
	.long unwind_map@IMGREL, try_map@IMGREL, 0
unwind_map: .byte 2*3, 2*1
	.long leaf@IMGREL
	.byte 0x01, 0x04, 2*3
	.long cleanup@IMGREL
	.byte 2*3
	.long shared_handler@IMGREL
try_map: .byte 2*1, 0, 0, 2
	.long catches@IMGREL
catches: .byte 2*1, 0x11, 2*0x40
	.long catch@IMGREL
	.byte 2*12

	.section .xdata, "dr"
	.p2align 2
frame:	.byte 1, 4, 1, 0, 4, 0x42, 0, 0
none:	.byte 1, 0, 0, 0
chain1:	.byte 0x21, 0, 0, 0
	.long chained@IMGREL, chained_rest@IMGREL, frame@IMGREL
chain2:	.byte 0x21, 0, 0, 0
	.long chained_rest@IMGREL, chained_last@IMGREL, chain1@IMGREL
handled: .byte 0x19, 4, 1, 0, 4, 0x42, 0, 0
	.long report@IMGREL, func_info@IMGREL
	.section .pdata, "dr"
.macro range start, end, info
	.long \start@IMGREL, \end@IMGREL, \info@IMGREL
.endm
	range chained, chained_rest, frame
	range chained_rest, chained_last, chain1
	range chained_last, chained_end, chain2
	range report, report_end, frame
	range calls_leaf, calls_leaf_end, frame
	range late_range_body, late_range_end, none
	range catcher, catcher_end, handled
	range catch, catch_end, none
