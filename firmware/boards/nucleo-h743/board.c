/* ST's Nucleo-H743ZI2 or H753ZI on its reset clock, talking through the ST-LINK's virtual COM port.
 * This port has run against modelled registers only, never on a physical board. */
#include "cortex_m.h"

#include "cw_config.h"
#include "frame.h"
#include "protocol.h"

#define CLOCK_HZ 64000000u

#define DBGMCU_IDCODE CW_REGISTER(0x5C001000u)
#define FIRST_REVISION_AFTER_Y 0x20000000u
#define AXI_TARG7_FN_MOD CW_REGISTER(0x51008108u)
#define FLASH_ACR CW_REGISTER(0x52002000u)
#define FLASH_LATENCY 0xFu
#define FLASH_WAIT_STATES 2u /* one more than 64 MHz needs at the lowest core voltage */

#define RCC_RSR CW_REGISTER(0x580244D0u)
#define CLEAR_RESET_FLAGS CW_BIT(16)
#define POWER_ON_RESET CW_BIT(23)
#define RCC_AHB4ENR CW_REGISTER(0x580244E0u)
#define RCC_APB1LENR CW_REGISTER(0x580244E8u)
#define GPIOD_CLOCK CW_BIT(3)
#define TIM2_CLOCK CW_BIT(0)
#define USART3_CLOCK CW_BIT(18)

#define TIM2_CR1 CW_REGISTER(0x40000000u)
#define TIM2_CNT CW_REGISTER(0x40000024u)
#define TIMER_ON CW_BIT(0)

#define GPIOD_MODER CW_REGISTER(0x58020C00u)
#define GPIOD_AFRH CW_REGISTER(0x58020C24u)
#define PD8_PD9_MODE (0xFu << 16)
#define PD8_PD9_ALTERNATE (0xAu << 16)
#define PD8_PD9_FUNCTION 0xFFu
#define PD8_PD9_USART3 0x77u

#define USART_CR1 CW_REGISTER(0x40004800u)
#define USART_BRR CW_REGISTER(0x4000480Cu)
#define USART_ISR CW_REGISTER(0x4000481Cu)
#define USART_ICR CW_REGISTER(0x40004820u)
#define USART_RDR CW_REGISTER(0x40004824u)
#define USART_TDR CW_REGISTER(0x40004828u)
#define USART_ON (CW_BIT(0) | CW_BIT(2) | CW_BIT(3))
#define USART_RXNEIE CW_BIT(5)
#define USART_ERRORS 0xFu /* parity, framing, noise, overrun */
#define USART_RXNE CW_BIT(5)
#define USART_TC CW_BIT(6)
#define USART_TXE CW_BIT(7)
#define USART_IRQ 39u
#define NVIC_ISER1 CW_REGISTER(0xE000E104u) /* interrupts 32 to 63 */

#define IWDG_KR CW_REGISTER(0x58004800u)
#define IWDG_PR CW_REGISTER(0x58004804u)
#define IWDG_RLR CW_REGISTER(0x58004808u)
#define IWDG_SR CW_REGISTER(0x5800480Cu)
#define IWDG_START 0xCCCCu
#define IWDG_UNLOCK 0x5555u
#define IWDG_FEED 0xAAAAu
#define IWDG_DIVIDE_BY_256 6u
#define IWDG_HZ 125u
_Static_assert(CW_WATCHDOG_S <= 0xFFF / IWDG_HZ, "The watchdog counts 12 bits");

#define SCB_CCR CW_REGISTER(0xE000ED14u)
#define SCB_ICIALLU CW_REGISTER(0xE000EF50u)
#define INSTRUCTION_CACHE CW_BIT(17)

/* Room for the retries that arrive during a long step. One place always stays empty. */
#define RING_REQUESTS 4
#define RING_BYTES ((RING_REQUESTS * CW_WIRE_BYTES(CW_LONGEST_REQUEST)) + 1)

/* Each index has one writer, so neither side needs to mask the interrupt. */
static volatile struct {
    size_t head; /* on_usart's */
    size_t tail; /* read_bytes's */
    uint8_t bytes[RING_BYTES];
} ring;

static size_t next_in_ring(size_t index) {
    return (index + 1u) % sizeof(ring.bytes);
}

/* The frame's CRC finds a byte that was lost, to an overrun or to a full ring. */
static void on_usart(void) {
    const uint32_t status = USART_ISR;
    /* An overrun that is left set would raise this interrupt without end. */
    if ((status & USART_ERRORS) != 0u) {
        USART_ICR = USART_ERRORS;
    }
    if ((status & USART_RXNE) != 0u) {
        const uint8_t byte = (uint8_t)USART_RDR;
        const size_t head = ring.head;
        const size_t next = next_in_ring(head);
        if (next != ring.tail) {
            ring.bytes[head] = byte;
            ring.head = next;
        }
    }
}

/* The other interrupts are never enabled. */
static const cw_handler interrupt_vectors[USART_IRQ + 1u] CW_INTERRUPT_VECTORS = {
    [USART_IRQ] = on_usart,
};

static size_t read_bytes(uint8_t *bytes, size_t capacity) {
    const size_t head = ring.head;
    size_t tail = ring.tail;
    size_t count = 0u;
    while ((count < capacity) && (tail != head)) {
        bytes[count] = ring.bytes[tail];
        count++;
        tail = next_in_ring(tail);
    }
    ring.tail = tail;
    return count;
}

static void write_bytes(const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        while (!(USART_ISR & USART_TXE)) {
        }
        USART_TDR = bytes[i];
    }
    /* A reset may follow. */
    while (!(USART_ISR & USART_TC)) {
    }
}

static uint64_t ticks(void) {
    return cw_extend_ticks(TIM2_CNT);
}

static void feed_watchdog(void) {
    IWDG_KR = IWDG_FEED;
}

static uint8_t store[CW_DISCONNECTS ? CW_SAVED_BYTES : 1];

const cw_board cw_this_board = {.name = "nucleo-h743",
                                .ticks_per_s = CLOCK_HZ,
                                .read = read_bytes,
                                .write = write_bytes,
                                .ticks = ticks,
                                .feed_watchdog = feed_watchdog,
                                .memory_use = cw_stack_use,
                                .reset = cw_restart,
                                .kept = cw_kept,
                                .store = store};

static void start_watchdog(void) {
    IWDG_KR = IWDG_START;
    IWDG_KR = IWDG_UNLOCK;
    IWDG_PR = IWDG_DIVIDE_BY_256;
    IWDG_RLR = CW_WATCHDOG_S * IWDG_HZ;
    while (IWDG_SR != 0) {
    }
    feed_watchdog();
}

static void start_usart(void) {
    RCC_AHB4ENR |= GPIOD_CLOCK;
    RCC_APB1LENR |= USART3_CLOCK;
    (void)RCC_APB1LENR; /* the read waits for the clock to reach the peripheral */
    GPIOD_AFRH = (GPIOD_AFRH & ~PD8_PD9_FUNCTION) | PD8_PD9_USART3;
    GPIOD_MODER = (GPIOD_MODER & ~PD8_PD9_MODE) | PD8_PD9_ALTERNATE;
    USART_BRR = (CLOCK_HZ + CW_BAUD / 2) / CW_BAUD;
    USART_CR1 = USART_ON | USART_RXNEIE;
    NVIC_ISER1 = CW_BIT(USART_IRQ - 32u);
    __asm volatile("cpsie i" ::: "memory");
}

/* Not the core's cycle counter, which a debugger stops when it disconnects. From reset, TIM2 counts
 * every cycle, through all 32 bits. */
static void start_clock(void) {
    RCC_APB1LENR |= TIM2_CLOCK;
    (void)RCC_APB1LENR;
    TIM2_CR1 = TIMER_ON;
}

/* After power-on a word's ECC is wrong until it is written. Any other reset must keep a trip. */
static void prepare_kept_words(void) {
    if ((RCC_RSR & POWER_ON_RESET) != 0u) {
        for (size_t i = 0u; i < (size_t)CW_KEPT_WORDS; i++) {
            cw_kept[i] = 0u;
        }
        __asm volatile("dsb" ::: "memory");
        /* The flag would outlast later resets. */
        RCC_RSR = CLEAR_RESET_FLAGS;
        RCC_RSR = 0u;
    }
}

/* From power-on the chip is in Run* mode, in which RAM may not be written. It leaves that mode once
 * its supply has been chosen, which on these boards is the LDO, and has settled. */
__attribute__((naked)) void cw_board_power(void) {
    __asm volatile("ldr r0, =0x58024800\n" /* PWR */
                   "ldr r1, [r0, #0x0C]\n" /* CR3 */
                   "orr r1, r1, #0x2\n"    /* LDOEN */
                   "str r1, [r0, #0x0C]\n"
                   "1: ldr r1, [r0, #0x04]\n" /* CSR1 */
                   "tst r1, #0x2000\n"        /* ACTVOSRDY */
                   "beq 1b\n"
                   "bx lr");
}

void cw_board_wake(void) {
    /* Revision Y can corrupt reads of the AXI SRAM unless they are issued one at a time. */
    if (DBGMCU_IDCODE < FIRST_REVISION_AFTER_Y) {
        AXI_TARG7_FN_MOD = 1;
    }
    FLASH_ACR = (FLASH_ACR & ~FLASH_LATENCY) | FLASH_WAIT_STATES;
    SCB_ICIALLU = 0;
    __asm volatile("dsb\nisb" ::: "memory");
    SCB_CCR |= INSTRUCTION_CACHE;
    __asm volatile("dsb\nisb" ::: "memory");
}

void cw_board_start(void) {
    start_watchdog();
    prepare_kept_words();
    start_clock();
    start_usart();
}
