// An ARM64X file, whose second function is for x86-64.
	.text
native:	ret
foreign: .byte 0x31, 0xc0, 0xc3, 0xcc

	.section .rdata, "dr"
	.p2align 3
	.globl _load_config_used
_load_config_used:
	.long 208
	.fill 196
	.quad metadata
metadata: .long 1
	.rva code_map
	.long 2
code_map:
	.rva native
	.long 4
	.rva foreign + 2
	.long 4
