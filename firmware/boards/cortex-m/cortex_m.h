/* What Cortex-M4 and Cortex-M7 boards share: start-up, the stack and faults. */
#ifndef CW_CORTEX_M_H
#define CW_CORTEX_M_H

#include "board.h"

#define CW_REGISTER(address) (*(volatile uint32_t *)(address))
#define CW_BIT(position) (1u << (position))

/* A board that unmasks interrupts marks its table of handlers, from interrupt 0 on, with this. */
#define CW_INTERRUPT_VECTORS __attribute__((used, section(".interrupt_vectors")))
typedef void (*cw_handler)(void);

/* A board defines this if its RAM cannot be written straight after reset. It runs first, and may
 * not use the stack, so it is naked. */
void cw_board_power(void);

/* Each board defines these. `cw_board_wake` runs next, and may not touch variables yet. */
extern const cw_board cw_this_board;
void cw_board_wake(void);
void cw_board_start(void);

/* From sections.ld. */
extern volatile uint32_t cw_kept[CW_KEPT_WORDS];

void cw_on_reset(void);
cw_memory_use cw_stack_use(void);
void cw_restart(void);

/* Extends a rising 32-bit counter. It must be called at least once each time round. */
uint64_t cw_extend_ticks(uint32_t counter);

#endif
