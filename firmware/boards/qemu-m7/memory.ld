/* The MPS2's addresses, with the sizes of the STM32H743's flash and largest block of RAM. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 2048K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 512K
}
REGION_ALIAS("STACK_RAM", RAM);
