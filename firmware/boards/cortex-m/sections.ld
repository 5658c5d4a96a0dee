/* Follows a board's memory.ld, which defines FLASH, RAM and STACK_RAM. There is no heap. */
ENTRY(cw_on_reset)

SECTIONS {
  .text : {
    KEEP(*(.vectors))
    KEEP(*(.interrupt_vectors))
    *(.text .text.* .rodata .rodata.*)
  } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) } > FLASH

  /* At the bottom of its memory, above a region that the MPU forbids, so an overflow faults. */
  .stack (NOLOAD) : ALIGN(8) {
    cw_stack_bottom = .;
    . = ALIGN(. + cw_stack_bytes, 8);
    cw_stack_top = .;
  } > STACK_RAM
  ASSERT(cw_stack_bottom % 512K == 0, "The stack's guard region must be aligned to its size")

  .data : ALIGN(8) {
    cw_data_begin = .;
    *(.data .data.*)
    . = ALIGN(8);
    cw_data_end = .;
  } > RAM AT > FLASH
  cw_data_load = LOADADDR(.data);
  ASSERT(cw_data_load % 8 == 0, "The start-up code copies 64 bits at a time")

  .bss (NOLOAD) : ALIGN(8) {
    cw_bss_begin = .;
    *(.bss .bss.* COMMON)
    . = ALIGN(8);
    cw_bss_end = .;
  } > RAM AT > RAM

  /* Outside every section, so that neither the start-up code nor a loader clears it. */
  cw_kept = ORIGIN(STACK_RAM) + LENGTH(STACK_RAM) - 8;
  ASSERT(cw_stack_top <= cw_kept && (cw_bss_end <= cw_kept || cw_data_begin >= cw_kept + 8),
         "No room is left for the words that keep a trip")
}
