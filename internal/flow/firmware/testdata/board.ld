SECTIONS {
  .text BASE : { KEEP(*(.start)) *(.text*) }
  .rodata : { *(.rodata* .srodata*) . = ALIGN(4); }
  data_image = .;
  .data 0x20000000 : AT(data_image) { data_start = .; *(.data* .sdata*) data_end = .; }
  .bss : { *(.bss* .sbss*) }
  /DISCARD/ : { *(.ARM.exidx* .eh_frame .MIPS.abiflags .reginfo .got) }
}
