"""An STM32H743 in Unicorn, with the registers that the firmware uses modelled from ST's reference
manual. It is strict: a peripheral without its clock or pins does nothing, and any register that is
not modelled is an error. To the link it is a serial port."""

from collections import deque

from elftools.elf.elffile import ELFFile
from unicorn import UC_ARCH_ARM, UC_HOOK_CODE, UC_MODE_THUMB, Uc
from unicorn.arm_const import UC_ARM_REG_PC, UC_ARM_REG_SP, UC_CPU_ARM_CORTEX_M7

FLASH = 0x08000000
RESET_VALUES = {
    "USART_CR1": (0x40004800, 0),
    "USART_BRR": (0x4000480C, 0),
    "USART_ISR": (0x4000481C, 0),
    "USART_ICR": (0x40004820, 0),
    "USART_RDR": (0x40004824, 0),
    "USART_TDR": (0x40004828, 0),
    "AXI_TARG7_FN_MOD": (0x51008108, 0),
    "FLASH_ACR": (0x52002000, 0x37),
    "IWDG_KR": (0x58004800, 0),
    "IWDG_PR": (0x58004804, 0),
    "IWDG_RLR": (0x58004808, 0xFFF),
    "IWDG_SR": (0x5800480C, 0),
    "GPIOD_MODER": (0x58020C00, 0xFFFFFFFF),
    "GPIOD_AFRH": (0x58020C24, 0),
    "RCC_AHB4ENR": (0x580244E0, 0),
    "RCC_APB1LENR": (0x580244E8, 0),
    "DBGMCU_IDCODE": (0x5C001000, 0x10036450),  # revision Y
    "DWT_CTRL": (0xE0001000, 0),
    "DWT_CYCCNT": (0xE0001004, 0xFFFFF000),  # about to wrap
    "DWT_LAR": (0xE0001FB0, 0),
    "SCB_CCR": (0xE000ED14, 0x40200),
    "SCB_CPACR": (0xE000ED88, 0),
    "MPU_CTRL": (0xE000ED94, 0),
    "MPU_RBAR": (0xE000ED9C, 0),
    "MPU_RASR": (0xE000EDA0, 0),
    "DEMCR": (0xE000EDFC, 0),
    "SCB_ICIALLU": (0xE000EF50, 0),
}
NAMES = {address: name for name, (address, _) in RESET_VALUES.items()}
CYCLES_PER_READING = 1000


class Stm32h743:
    def __init__(self, image):
        self.registers = {name: value for name, (_, value) in RESET_VALUES.items()}
        self.watchdog_keys, self.overruns = [], 0
        self.overrun_after_bytes = None
        self._incoming, self._outgoing = deque(), bytearray()
        self._overrun, self._idle_polls = False, 0
        self._cpu = cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB)  # UC_MODE_MCLASS would force a Cortex-M33
        cpu.ctl_set_cpu_model(UC_CPU_ARM_CORTEX_M7)
        for base, size in ((FLASH, 2048), (0x20000000, 128), (0x24000000, 512)):
            cpu.mem_map(base, 1024 * size)
            cpu.mem_write(base, b"\xa7" * 1024 * size)  # RAM does not wake up zeroed
        for page in {address & ~0xFFF for address in NAMES}:
            cpu.mmio_map(page, 0x1000, self._read, page, self._write, page)
        with image.open("rb") as file:
            elf = ELFFile(file)
            (poll,) = elf.get_section_by_name(".symtab").get_symbol_by_name("read_bytes")
            cpu.hook_add(UC_HOOK_CODE, self._poll, None, poll["st_value"] - 1, poll["st_value"] - 1)
            for segment in elf.iter_segments("PT_LOAD"):
                if segment["p_filesz"]:
                    assert FLASH <= segment["p_paddr"] < FLASH + (2 << 20)
                    cpu.mem_write(segment["p_paddr"], segment.data())
        stack, entry = (int.from_bytes(cpu.mem_read(FLASH + at, 4), "little") for at in (0, 4))
        cpu.reg_write(UC_ARM_REG_SP, stack)
        cpu.reg_write(UC_ARM_REG_PC, entry)

    @property
    def in_waiting(self):
        return len(self._outgoing)

    def read(self, size):
        if not self._outgoing:
            self._run()
        data, self._outgoing = bytes(self._outgoing[:size]), self._outgoing[size:]
        return data

    def write(self, data):
        self._incoming.extend(data)

    def _run(self):
        self._idle_polls = 0
        self._cpu.emu_start(self._cpu.reg_read(UC_ARM_REG_PC) | 1, 0, timeout=5_000_000)

    def _poll(self, cpu, *_):
        """Hands back to the host once the firmware only waits."""
        self._idle_polls += 1
        if self._idle_polls > 5:
            cpu.emu_stop()

    def _usart_works(self):
        r = self.registers
        pins = (r["GPIOD_MODER"] >> 16 & 0xF, r["GPIOD_AFRH"] & 0xFF) == (0xA, 0x77)
        return pins and r["USART_CR1"] == 0b1101 and abs(64e6 / r["USART_BRR"] / 115200 - 1) < 0.01

    def _read(self, cpu, offset, size, page):
        name, r = NAMES[page + offset], self.registers
        if name == "USART_ISR":
            ready = bool(self._incoming) and self._usart_works() and not self._overrun
            return 0xC0 | ready << 5 | self._overrun << 3
        if name == "USART_RDR":
            return self._receive()
        counting = r["DEMCR"] >> 24 & r["DWT_CTRL"] & 1 and r["DWT_LAR"] == 0xC5ACCE55
        if name == "DWT_CYCCNT" and counting:
            r[name] = (r[name] + CYCLES_PER_READING) % 2**32
        return r[name]

    def _receive(self):
        self._idle_polls = 0
        byte = self._incoming.popleft()
        if self.overrun_after_bytes is not None:
            self.overrun_after_bytes -= 1
            if self.overrun_after_bytes == 0:
                self._incoming.popleft()
                self._overrun, self.overruns = True, self.overruns + 1
        return byte

    def _write(self, cpu, offset, size, value, page):
        name, r = NAMES[page + offset], self.registers
        unpowered = {
            "GPIOD": not r["RCC_AHB4ENR"] >> 3 & 1,
            "USART": not r["RCC_APB1LENR"] >> 18 & 1,
            "IWDG": name != "IWDG_KR" and r["IWDG_KR"] != 0x5555,
        }
        if unpowered.get(name.partition("_")[0]):
            return
        r[name] = value
        if name == "USART_TDR" and self._usart_works():
            self._outgoing.append(value)
        elif name == "USART_ICR" and value & 8:
            self._overrun = False
        elif name == "IWDG_KR":
            self.watchdog_keys.append(value)
