/* Arm's MPS2 with the AN386 or AN500 image, as QEMU models it. With -icount shift=7 an instruction
 * takes 128 ns, or 3.2 timer ticks, so the host can recover the exact count from a time. */
#include "cortex_m.h"

#include "cw_config.h"

#define TIMER_HZ 25000000u
#define TIMER_CTRL CW_REGISTER(0x40000000u)
#define TIMER_VALUE CW_REGISTER(0x40000004u)
#define TIMER_RELOAD CW_REGISTER(0x40000008u)

#define UART_DATA CW_REGISTER(0x40004000u)
#define UART_STATE CW_REGISTER(0x40004004u)
#define UART_CTRL CW_REGISTER(0x40004008u)
#define UART_INTCLEAR CW_REGISTER(0x4000400Cu)
#define UART_BAUDDIV CW_REGISTER(0x40004010u)
#define UART_TX CW_BIT(0)
#define UART_RX CW_BIT(1)
#define UART_RX_INTERRUPT CW_BIT(3)
#define UART_RX_IRQ CW_BIT(0)

#define WATCHDOG_LOAD CW_REGISTER(0x40008000u)
#define WATCHDOG_CTRL CW_REGISTER(0x40008008u)
#define WATCHDOG_INTCLEAR CW_REGISTER(0x4000800Cu)
#define WATCHDOG_LOCK CW_REGISTER(0x40008C00u)
#define WATCHDOG_KEY 0x1ACCE551u
#define WATCHDOG_NMI_THEN_RESET 3u
/* It allows the instructions of CW_WATCHDOG_S at 64 MHz and two cycles each. */
#define WATCHDOG_TICKS_PER_S 102400000u

#define SYSTICK_CTRL CW_REGISTER(0xE000E010u)
#define SYSTICK_RELOAD CW_REGISTER(0xE000E014u)
#define SYSTICK_RUN 7u
#define NVIC_ISER CW_REGISTER(0xE000E100u)
#define NVIC_ICPR CW_REGISTER(0xE000E280u)
#define SCB_ICSR CW_REGISTER(0xE000ED04u)
#define CLEAR_SYSTICK CW_BIT(25)
#define WAKES_PER_S 20u

/* Polling would run the emulated clock ahead of the host's. A masked interrupt still ends WFI. */
static size_t read_bytes(uint8_t *bytes, size_t capacity) {
    if (!(UART_STATE & UART_RX)) {
        UART_INTCLEAR = UART_RX;
        NVIC_ICPR = UART_RX_IRQ;
        SCB_ICSR = CLEAR_SYSTICK;
        if (!(UART_STATE & UART_RX)) {
            __asm volatile("wfi");
        }
    }
    size_t count = 0;
    while (count < capacity && (UART_STATE & UART_RX)) {
        bytes[count++] = (uint8_t)UART_DATA;
    }
    return count;
}

static void write_bytes(const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        while (UART_STATE & UART_TX) {
        }
        UART_DATA = bytes[i];
    }
}

/* The MPS2 has memory here, which the emulated chip's RAM leaves out. */
#define BEYOND_THE_CHIP ((uint8_t *)0x20200000u)

static uint64_t ticks(void) {
    return cw_extend_ticks(~TIMER_VALUE);
}

static void feed_watchdog(void) {
    WATCHDOG_INTCLEAR = 1;
}

const cw_board cw_this_board = {.name = CW_BOARD_NAME,
                                .ticks_per_s = TIMER_HZ,
                                .read = read_bytes,
                                .write = write_bytes,
                                .ticks = ticks,
                                .feed_watchdog = feed_watchdog,
                                .memory_use = cw_stack_use,
                                .reset = cw_restart,
                                .kept = cw_kept,
                                .store = BEYOND_THE_CHIP};

void cw_board_wake(void) {}

void cw_board_start(void) {
    TIMER_RELOAD = UINT32_MAX;
    TIMER_VALUE = UINT32_MAX;
    TIMER_CTRL = 1;
    UART_BAUDDIV = TIMER_HZ / CW_BAUD;
    UART_CTRL = UART_TX | UART_RX | UART_RX_INTERRUPT;
    NVIC_ISER = UART_RX_IRQ;
    SYSTICK_RELOAD = TIMER_HZ / WAKES_PER_S;
    SYSTICK_CTRL = SYSTICK_RUN;
    WATCHDOG_LOCK = WATCHDOG_KEY;
    WATCHDOG_LOAD = CW_WATCHDOG_S * WATCHDOG_TICKS_PER_S;
    WATCHDOG_CTRL = WATCHDOG_NMI_THEN_RESET;
}
