# Linked with /merge:.rdata=.text, so that its constants lie before its code.
	.intel_syntax noprefix
	.text
	.globl __load_config_used
__load_config_used:
	.long 92
	.fill 76
	.long guard_table, 1, 0
guard_table:
	.rva function
looks_like_code:
	.byte 0x40, 0xc3, 0x90, 0x90
	.long looks_like_code, function

# want function () eax:4
function:
	mov eax, offset looks_like_code
	ret
