/* From reset to cw_serve, and from any fault back to reset. Only a board unmasks interrupts. */
#include "cortex_m.h"

#define SCB_ICSR CW_REGISTER(0xE000ED04u)
#define SCB_AIRCR CW_REGISTER(0xE000ED0Cu)
#define SCB_CPACR CW_REGISTER(0xE000ED88u)
#define MPU_CTRL CW_REGISTER(0xE000ED94u)
#define MPU_RBAR CW_REGISTER(0xE000ED9Cu)
#define MPU_RASR CW_REGISTER(0xE000EDA0u)
#define MPU_ON_OVER_DEFAULT_MAP 5u
#define MPU_REGION(number) (CW_BIT(4) | (number))
#define MPU_ENABLED_OF_SIZE(bits) (((bits) - 1u) << 1 | 1u)
#define MPU_READ_ONLY_MEMORY (6u << 24 | CW_BIT(17))
#define MPU_NEVER_EXECUTE CW_BIT(28)
#define GUARD_BITS 19u /* 512 KiB, which no frame can step over */
#define LOW_BITS 21u   /* 2 MiB from address 0, which hold the code in QEMU */
#define ACTIVE_EXCEPTION 0x1FFu
#define RESET_REQUEST 0x05FA0004u
#define FPU_FULL_ACCESS (0xFu << 20)
#define STACK_PAINT 0xC5A5C5A5u

/* From sections.ld. */
extern uint32_t cw_stack_bottom[], cw_stack_top[];
extern const uint64_t cw_data_load[];
extern volatile uint64_t cw_data_begin[], cw_data_end[];
extern volatile uint64_t cw_bss_begin[], cw_bss_end[];

static size_t words_between(const uint32_t *begin, const uint32_t *end) {
    return ((uintptr_t)end - (uintptr_t)begin) / sizeof(uint32_t);
}

static size_t double_words_between(const volatile uint64_t *begin, const volatile uint64_t *end) {
    return ((uintptr_t)end - (uintptr_t)begin) / sizeof(uint64_t);
}

_Noreturn void cw_restart(void) {
    __asm volatile("dsb");
    SCB_AIRCR = RESET_REQUEST;
    for (;;) {
    }
}

static __attribute__((used)) void report_fault(void) {
    cw_report_fault(&cw_this_board, (uint8_t)(SCB_ICSR & ACTIVE_EXCEPTION));
    cw_restart();
}

/* The stack may be what failed, so it is abandoned. */
static __attribute__((naked)) void on_fault(void) {
    __asm volatile("ldr r0, =cw_stack_top\n"
                   "mov sp, r0\n"
                   "b report_fault");
}

/* A stack overflow faults, and so does a write through a null pointer. */
static void guard_memory(void) {
    MPU_RBAR = ((uintptr_t)cw_stack_bottom - CW_BIT(GUARD_BITS)) | MPU_REGION(0u);
    MPU_RASR = MPU_NEVER_EXECUTE | MPU_ENABLED_OF_SIZE(GUARD_BITS);
    MPU_RBAR = MPU_REGION(1u);
    MPU_RASR = MPU_READ_ONLY_MEMORY | MPU_ENABLED_OF_SIZE(LOW_BITS);
    MPU_CTRL = MPU_ON_OVER_DEFAULT_MAP;
    __asm volatile("dsb\nisb" ::: "memory");
}

static void paint_stack(void) {
    const uint32_t *in_use;
    __asm volatile("mov %0, sp" : "=r"(in_use));
    /* Volatile, or the loop becomes a call to memset, whose own frame it would paint over. */
    volatile uint32_t *stack = cw_stack_bottom;
    for (size_t i = 0; i < words_between(cw_stack_bottom, in_use); i++) {
        stack[i] = STACK_PAINT;
    }
}

/* RAM with ECC, such as the STM32H7's AXI SRAM, reads a 64-bit word in order to write part of it,
 * so the first write must be whole. Volatile, or the loops become memcpy and memset, which may
 * write bytes. */
static void initialise_variables(void) {
    for (size_t i = 0u; i < double_words_between(cw_data_begin, cw_data_end); i++) {
        cw_data_begin[i] = cw_data_load[i];
    }
    for (size_t i = 0u; i < double_words_between(cw_bss_begin, cw_bss_end); i++) {
        cw_bss_begin[i] = 0u;
    }
    __asm volatile("" ::: "memory"); /* the compiler cannot tell that these were the variables */
}

/* Apart from start, so that no floating-point register is saved before the FPU is on. */
static __attribute__((noinline)) void run(void) {
    cw_board_wake();
    initialise_variables();
    guard_memory();
    paint_stack();
    cw_board_start();
    cw_serve(&cw_this_board);
}

static __attribute__((used)) void start(void) {
    SCB_CPACR |= FPU_FULL_ACCESS;
    __asm volatile("dsb\nisb" ::: "memory");
    run();
    cw_restart();
}

__attribute__((weak)) void cw_board_power(void) {}

/* A function in C may push registers before its first statement. */
__attribute__((naked)) void cw_on_reset(void) {
    __asm volatile("cpsid i\n"
                   "bl cw_board_power\n"
                   "b start");
}

static const struct {
    uint32_t *stack;
    cw_handler handlers[15];
} vectors __attribute__((used, section(".vectors"))) = {
    cw_stack_top,
    {cw_on_reset, on_fault, on_fault, on_fault, on_fault, on_fault, on_fault, on_fault, on_fault,
     on_fault, on_fault, on_fault, on_fault, on_fault, on_fault}};

cw_memory_use cw_stack_use(void) {
    const size_t words = words_between(cw_stack_bottom, cw_stack_top);
    size_t untouched = 0;
    while (untouched < words && cw_stack_bottom[untouched] == STACK_PAINT) {
        untouched++;
    }
    return (cw_memory_use){.stack_bytes = (words - untouched) * sizeof(uint32_t)};
}

uint64_t cw_extend_ticks(uint32_t counter) {
    static uint64_t ticks;
    ticks += (uint32_t)(counter - (uint32_t)ticks);
    return ticks;
}
