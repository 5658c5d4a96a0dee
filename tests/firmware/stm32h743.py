"""An STM32H743 in Unicorn, with the registers that the firmware uses modelled from ST's manual and
headers. It is strict: a peripheral without its clock or pins does nothing, and any register that is
not modelled is an error. To the link it is a serial port and a clock.

Its time is virtual, and moves in slices of one byte on the wire, which is also the grain of its
counters. Every instruction takes two cycles, and interrupt handlers take none."""

from elftools.elf.elffile import ELFFile
from unicorn import UC_ARCH_ARM, UC_MODE_THUMB, UC_PROT_ALL, UC_PROT_READ, Uc
from unicorn import arm_const as arm

from tests.firmware.stm32h743_usart import Usart

CLOCK_HZ, BAUD = 64_000_000, 115200
SLICE_CYCLES = round(10 * CLOCK_HZ / BAUD)
SLICE_S = SLICE_CYCLES / CLOCK_HZ
FLASH, DTCM, AXI_SRAM = (
    range(base, base + 1024 * size_KiB)
    for base, size_KiB in ((0x08000000, 2048), (0x20000000, 128), (0x24000000, 512))
)
REVISION_Y, REVISION_V = 0x10036450, 0x20036450  # in DBGMCU_IDCODE
# What each kind of reset sets in RCC_RSR.
POWER_ON, SOFTWARE, WATCHDOG = 0x00FA0000, 0x01420000, 0x04420000

_REGISTERS = {  # the address, and the value at reset
    "TIM2_CR1": (0x40000000, 0),
    "TIM2_CNT": (0x40000024, 0),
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
    "RCC_RSR": (0x580244D0, 0),
    "RCC_AHB4ENR": (0x580244E0, 0),
    "RCC_APB1LENR": (0x580244E8, 0),
    "PWR_CSR1": (0x58024804, 0x4000),
    "PWR_CR3": (0x5802480C, 0x6),
    "DBGMCU_IDCODE": (0x5C001000, 0),
    "DWT_CTRL": (0xE0001000, 0),
    "DWT_CYCCNT": (0xE0001004, 0),
    "DWT_LAR": (0xE0001FB0, 0),
    "NVIC_ISER1": (0xE000E104, 0),
    "SCB_AIRCR": (0xE000ED0C, 0),
    "SCB_CCR": (0xE000ED14, 0x40200),
    "SCB_CPACR": (0xE000ED88, 0),
    "MPU_CTRL": (0xE000ED94, 0),
    "MPU_RBAR": (0xE000ED9C, 0),
    "MPU_RASR": (0xE000EDA0, 0),
    "DHCSR": (0xE000EDF0, 0),
    "DEMCR": (0xE000EDFC, 0),
    "SCB_ICIALLU": (0xE000EF50, 0),
}
_NAMES = {address: name for name, (address, _) in _REGISTERS.items()}
_CLOCK_GATES = {
    name: gate
    for peripheral, gate in (
        ("TIM2", ("RCC_APB1LENR", 0)),
        ("USART", ("RCC_APB1LENR", 18)),
        ("GPIOD", ("RCC_AHB4ENR", 3)),
    )
    for name in _REGISTERS
    if name.startswith(peripheral)
}
_SLICE_INSTRUCTIONS = SLICE_CYCLES // 2
_USART_IRQ = 39
_BYPASS, _LDOEN, _SCUEN, _ACTVOSRDY = 1, 2, 4, 1 << 13
_EXCEPTION_FRAME_BYTES = 104  # with the floating-point registers
_HANDLER_RETURN = FLASH.stop - 4
_WATCHDOG_HZ = 32_000
_READ_TIMEOUT_S = 0.02


class Stm32h743:
    def __init__(self, image, revision=REVISION_Y):
        self.cycles, self._revision = 0, revision
        self.usart = Usart()
        self.resets = []
        self.registers = {"RCC_RSR": 0}
        self.halted = False  # as by a debugger: the peripherals run on
        self.cpu = cpu = Uc(UC_ARCH_ARM, UC_MODE_THUMB)  # UC_MODE_MCLASS would force a Cortex-M33
        cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M7)
        for memory in (FLASH, DTCM, AXI_SRAM):
            cpu.mem_map(memory.start, len(memory))
            cpu.mem_write(memory.start, b"\xa7" * len(memory))  # RAM does not wake up zeroed
        for page in {address & ~0xFFF for address in _NAMES}:
            cpu.mmio_map(page, 0x1000, self._on_load, page, self._on_store, page)
        with image.open("rb") as file:
            for segment in ELFFile(file).iter_segments("PT_LOAD"):
                if segment["p_filesz"]:
                    assert segment["p_paddr"] in FLASH
                    cpu.mem_write(segment["p_paddr"], segment.data())
        self._at_reset, self._interrupted = cpu.context_save(), cpu.context_save()
        self.reset(POWER_ON)

    def reset(self, cause):
        """RAM keeps its contents, as it may through a short loss of power too."""
        flags = cause if cause == POWER_ON else cause | self.registers["RCC_RSR"]
        supply = {name: value for name, value in self.registers.items() if name.startswith("PWR")}
        self.registers = {name: value for name, (_, value) in _REGISTERS.items()}
        if cause == POWER_ON:
            self._allow_ram(UC_PROT_READ)  # in Run* mode
        else:
            self.registers |= supply
        self.registers |= {"RCC_RSR": flags, "DBGMCU_IDCODE": self._revision}
        self.resets.append(cause)
        self.usart.reset()
        self._watchdog_due_cycles = None
        self._polled, self._waiting = set(), False
        self._rewire()
        self.cpu.context_restore(self._at_reset)
        self.cpu.reg_write(arm.UC_ARM_REG_SP, self._vector(0))
        self.cpu.reg_write(arm.UC_ARM_REG_PC, self._vector(1))

    # What the host uses of pyserial and of `time`.

    @property
    def in_waiting(self):
        return len(self.usart.to_host)

    def read(self, size):
        arrived, end_cycles = self.usart.to_host, self.cycles + round(_READ_TIMEOUT_S * CLOCK_HZ)
        while len(arrived) < size and self.cycles < end_cycles:
            self._run_slice(end_cycles)
        data = bytes(arrived[:size])
        del arrived[:size]
        return data

    def write(self, data):
        self.usart.from_host.extend(data)

    def monotonic(self):
        return self.cycles / CLOCK_HZ

    def sleep(self, duration_s):
        end_cycles = self.cycles + round(duration_s * CLOCK_HZ)
        while self.cycles < end_cycles:
            self._run_slice(min(end_cycles, self.cycles + round(_READ_TIMEOUT_S * CLOCK_HZ)))

    # The bus, for the core and for a debugger.

    def load(self, address):
        name = _NAMES[address]
        if not self._is_clocked(name):
            return 0
        if name.startswith("USART") and name != "USART_BRR":
            return self.usart.read(name)
        return self.registers[name]

    def store(self, address, value):
        name, r = _NAMES[address], self.registers
        locked = name in ("IWDG_PR", "IWDG_RLR") and r["IWDG_KR"] != 0x5555
        if locked or not self._is_clocked(name):
            return
        if name.startswith("USART") and name != "USART_BRR":
            self.usart.write(name, value)
        elif name == "IWDG_KR":
            r[name] = value
            if value == 0xCCCC or (value == 0xAAAA and self._watchdog_due_cycles):
                period_s = (4 << r["IWDG_PR"]) * (r["IWDG_RLR"] + 1) / _WATCHDOG_HZ
                self._watchdog_due_cycles = self.cycles + round(period_s * CLOCK_HZ)
        elif name == "PWR_CR3":
            if r[name] & _SCUEN:  # the supply is chosen once after each power-on
                assert value & (_BYPASS | _LDOEN) == _LDOEN, "The Nucleo's core needs the LDO"
                r[name] = value & ~_SCUEN
        elif name == "RCC_RSR":
            r[name] = 0 if value >> 16 & 1 else r[name]
        else:
            assert name != "TIM2_CR1" or value <= 1, "TIM2_CR1: a bit is not modelled"
            r[name] = r[name] | value if name == "NVIC_ISER1" else value
            self._rewire()

    def _allow_ram(self, access):
        for memory in (DTCM, AXI_SRAM):
            self.cpu.mem_protect(memory.start, len(memory), access)

    def _settle_supply(self):
        """A slice after it was chosen, so firmware that does not wait is still in Run* mode."""
        r = self.registers
        if not (r["PWR_CR3"] & _SCUEN or r["PWR_CSR1"] & _ACTVOSRDY):
            r["PWR_CSR1"] |= _ACTVOSRDY
            self._allow_ram(UC_PROT_ALL)

    def _is_clocked(self, name):
        gate = _CLOCK_GATES.get(name)
        return gate is None or self.registers[gate[0]] >> gate[1] & 1

    def _rewire(self):
        r = self.registers
        pins = (r["GPIOD_MODER"] >> 16 & 0xF, r["GPIOD_AFRH"] & 0xFF) == (0xA, 0x77)
        in_tune = abs(r["USART_BRR"] * BAUD / CLOCK_HZ - 1) < 0.01
        self._wired = pins and in_tune and self._is_clocked("USART_CR1")
        running = {
            "TIM2_CNT": r["TIM2_CR1"] and self._is_clocked("TIM2_CNT"),
            "DWT_CYCCNT": r["DEMCR"] >> 24 & r["DWT_CTRL"] & 1 and r["DWT_LAR"] == 0xC5ACCE55,
        }
        self._counters = [name for name in running if running[name]]

    def _on_load(self, cpu, offset, size, page):
        self._note_access(page + offset, size)
        return self.load(page + offset)

    def _on_store(self, cpu, offset, size, value, page):
        self._note_access(page + offset, size)
        self.store(page + offset, value)

    def _note_access(self, address, size):
        """Ends the slice once the firmware only goes round a loop. Unicorn may repeat the access
        that it was stopped in, so that must be one which does no harm twice.
        """
        assert size == 4 and address in _NAMES, f"{size} bytes at {address:#x} are not modelled"
        name = _NAMES[address]
        if name in ("USART_RDR", "USART_TDR"):
            self._polled.clear()
        elif name in ("USART_ISR", "IWDG_KR"):
            place = self.cpu.reg_read(arm.UC_ARM_REG_PC)
            if place in self._polled:
                self._waiting = True
                self.cpu.emu_stop()
            self._polled.add(place)

    def _run_slice(self, latest_cycles):
        self._waiting = self.halted
        if not (self.halted or self._interrupt_holds_core()):
            self._run_from(self.cpu.reg_read(arm.UC_ARM_REG_PC))
        passed_cycles, r = SLICE_CYCLES, self.registers
        if self._waiting and self.usart.quiet:
            passed_cycles = max(passed_cycles, latest_cycles - self.cycles)
        self.cycles += passed_cycles
        for counter in self._counters:
            r[counter] = (r[counter] + passed_cycles) % 2**32
        self._settle_supply()
        if r["SCB_AIRCR"] == 0x05FA0004:
            self.reset(SOFTWARE)
        elif self._watchdog_due_cycles and self.cycles > self._watchdog_due_cycles:
            self.reset(WATCHDOG)
        self.usart.pass_byte_time(self._wired)

    def _run_from(self, address):
        self._polled.clear()
        self.cpu.emu_start(address | 1, _HANDLER_RETURN, count=_SLICE_INSTRUCTIONS)

    def _interrupt_holds_core(self):
        """Takes the USART's interrupt if it is due. A handler that leaves its cause standing would
        be entered again at once, so nothing else runs.
        """
        cpu, enabled = self.cpu, self.registers["NVIC_ISER1"] >> (_USART_IRQ - 32) & 1
        if not (self.usart.interrupting and enabled) or cpu.reg_read(arm.UC_ARM_REG_PRIMASK):
            return False
        handler = self._vector(16 + _USART_IRQ)
        assert handler & 1 and handler in FLASH, f"The USART's vector is {handler:#x}"
        cpu.context_update(self._interrupted)
        frame = cpu.reg_read(arm.UC_ARM_REG_SP) - _EXCEPTION_FRAME_BYTES & ~7
        cpu.mem_write(frame, bytes(_EXCEPTION_FRAME_BYTES))
        cpu.reg_write(arm.UC_ARM_REG_SP, frame)
        cpu.reg_write(arm.UC_ARM_REG_LR, _HANDLER_RETURN | 1)
        cpu.reg_write(arm.UC_ARM_REG_XPSR, 1 << 24)  # out of any IT block
        self._run_from(handler)
        assert cpu.reg_read(arm.UC_ARM_REG_PC) == _HANDLER_RETURN, "The handler did not return"
        cpu.context_restore(self._interrupted)
        return self.usart.interrupting

    def _vector(self, number):
        return int.from_bytes(self.cpu.mem_read(FLASH.start + 4 * number, 4), "little")
