"""Watches the model's RAM from power-on for accesses that meet a word whose ECC was never set."""

from unicorn import UC_HOOK_MEM_READ, UC_HOOK_MEM_WRITE, UC_MEM_WRITE
from unicorn.arm_const import UC_ARM_REG_PC

from tests.firmware.stm32h743 import AXI_SRAM, DTCM


class EccWatch:
    """It sees every access, so it is too slow for a long run."""

    def __init__(self, chip):
        self.unwritten_reads, self.partial_first_writes = set(), set()
        self._written = set()
        for memory, word_bytes in ((DTCM, 4), (AXI_SRAM, 8)):
            accesses = UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE
            chip.cpu.hook_add(accesses, self._on_access, word_bytes, memory[0], memory[-1])

    def _on_access(self, cpu, access, address, size, value, word_bytes):
        for word in range(address - address % word_bytes, address + size, word_bytes):
            if word in self._written:
                continue
            if access != UC_MEM_WRITE:
                self.unwritten_reads.add(word)
                continue
            self._written.add(word)
            end = address + (8 if _is_strd(cpu) else size)
            if not (address <= word and word + word_bytes <= end):
                self.partial_first_writes.add(word)


def _is_strd(cpu):
    """Unicorn shows this 64-bit store as two halves."""
    opcode = int.from_bytes(cpu.mem_read(cpu.reg_read(UC_ARM_REG_PC), 2), "little")
    return opcode & 0xFE50 == 0xE840
