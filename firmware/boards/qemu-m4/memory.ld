/* The MPS2's addresses, with the memory of a Cortex-M4F in a BMS. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 512K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 128K
}
REGION_ALIAS("STACK_RAM", RAM);
