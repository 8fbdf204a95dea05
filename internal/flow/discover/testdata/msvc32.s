# What MSVC emits for x86-32.
	.intel_syntax noprefix
	.text
# Only data points to it, as it does to the cases.
# want switches (stack+0:4 stack+4:4) eax:4
switches:
	mov eax, [esp+4]
	cmp eax, 3
	ja 2f
	movzx eax, byte ptr [eax+indexes]
	jmp [eax*4+cases]
1:	mov eax, [esp+8]
	inc eax
	ret
2:	xor eax, eax
	ret
cases:	.long 1b, 2b
indexes: .byte 0, 1, 1, 0
switches_end:

# gcc keeps the table in data. Nothing refers to the function.
# want table_in_data (stack+0:4 stack+4:4) eax:4
table_in_data:
	mov eax, [esp+4]
	cmp eax, 1
	ja case1
	jmp [eax*4+data_cases]
case0:	mov eax, [esp+8]
	inc eax
	ret
case1:	xor eax, eax
	ret
table_in_data_end:

# Data points to one of its labels too.
# want labelled
labelled:
	push ebp
	mov ebp, esp
	mov eax, [ebp+8]
label:	inc eax
	push eax
	call no_check
	ud2
labelled_end:

# It removes the arguments of two calls at once, and then reads its own.
# want cleans_late (stack+0:4) eax:4
cleans_late:
	push 1
	call [hook]
	push 2
	call [hook]
	add esp, 8
	call [hook]
	add eax, [esp+4]
	ret

# Here the callee removes its argument.
# want calls_stdcall (stack+0:4) eax:4
calls_stdcall:
	push 1
	call [hook]
	add eax, [esp+4]
	ret

# The first table follows a call that does not return. The second has only as many rows as that names.
# want sparse
sparse:
	mov eax, [esp+4]
	cmp eax, 3
	ja sparse1
	movzx eax, byte ptr [eax+sparse_indexes]
	jmp [eax*4+sparse_cases]
sparse0: ret
sparse1: call [hook]
sparse_indexes: .byte 0, 1, 1, 0
sparse_end:
# want after_sparse
after_sparse:
	xor eax, eax
	ret

# The end of some function, and data.
	add esp, 8
	ret
pops:	ret 0xcccc
	int3
zeros:	.byte 0, 0, 0xcc

# want report
report:
	mov [failed], ecx
	ret

# want prologue ()
prologue:
	push eax
	push fs:[0]
	lea eax, [esp+12]
	sub esp, [esp+12]
	push ebx
	mov [eax], ebp
	mov ebp, eax
	mov eax, [cookie]
	xor eax, ebp
	push eax
	push [ebp-4]
	mov dword ptr [ebp-4], -1
	lea eax, [ebp-12]
	mov fs:[0], eax
	ret

# want epilogue ()
epilogue:
	mov ecx, [ebp-12]
	mov fs:[0], ecx
	pop ecx
	pop ebx
	pop ebx
	mov esp, ebp
	pop ebp
	push ecx
	ret

# want checked_epilogue ()
checked_epilogue:
	mov ecx, [ebp-16]
	xor ecx, ebp
	call check_cookie
	jmp epilogue

# want check_cookie ()
check_cookie:
	cmp ecx, [cookie]
	jne report
	ret
	int3
# want framed (stack+0:4 stack+4:4) eax:4 calls
framed:
	push 8
	mov eax, offset report
	call prologue
	mov eax, [ebp+8]
	imul eax, [ebp+12]
	call checked_epilogue
	ret

# A filter, its handler and a __finally block lie inside their function.
# want tries (stack+0:4) eax:4
tries:
	push 8
	mov eax, offset scopes
	call prologue
	jmp 1f
filter:	xor eax, eax
	inc eax
	ret
handler: xor ebx, ebx
1:	call 2f
	mov eax, [ebp+8]
	inc eax
	call epilogue
	ret
finally: mov ebx, [ebp-28]
2:	inc dword ptr [failed]
	ret

# Nothing refers to this fragment of some function.
	mov eax, [ebp-28]
	ret

# The check takes the target in ecx, and leaves the arguments where they are.
# want guarded (stack+0:4) eax:0 calls ?(stack+0)
guarded:
	push esi
	mov esi, [esp+8]
	push 7
	mov ecx, esi
	call [check_pointer]
	call esi
	pop ecx
	pop esi
	ret
	int3
# want no_check
no_check:
	ret

# It jumps to the next function with its frame in place.
# want allocates
allocates:
	push ebp
	mov ebp, esp
	jmp throws
	int3
# want between
between:
	xor eax, eax
	ret
# want throws () noreturn
throws:
	push ebp
	mov ebp, esp
	ud2

	.data
cookie:	.long 1
failed:	.long 0
	.long switches, allocates, between, labelled, label, pops, zeros
hook:	.long 0
	.section .rdata, "dr"
	.p2align 2
sparse_cases: .long sparse0, sparse1, after_sparse
data_cases: .long case0, case1
check_pointer: .long no_check
scopes:	.long -2, 0, -44, 0
	.long -2, filter, handler
	.long 0, 0, finally
	.globl __load_config_used
__load_config_used:
	.long 92
	.fill 56
	.long cookie, 0, 0, check_pointer, 0, 0, 0, 0
