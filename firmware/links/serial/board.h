/* All that the runtime needs from a board. A port fills this in and calls cw_serve from main. */
#ifndef CW_BOARD_H
#define CW_BOARD_H

#include <stddef.h>
#include <stdint.h>

#define CW_KEPT_WORDS 2

typedef struct {
    uint32_t stack_bytes;
    uint32_t heap_bytes;
} cw_memory_use;

typedef struct {
    const char *name; /* at most 16 characters; the host checks it against --target */
    uint32_t ticks_per_s;
    /* Returns the bytes that have arrived. It may wait for the first, for up to 0.1 s. */
    size_t (*read)(uint8_t *bytes, size_t capacity);
    void (*write)(const uint8_t *bytes, size_t count);
    /* Monotonic. It is called between reads, so a port can extend a 32-bit counter in it. */
    uint64_t (*ticks)(void);
    /* The board resets if this is not called for CW_WATCHDOG_S. */
    void (*feed_watchdog)(void);
    /* Zero for what the board cannot measure. */
    cw_memory_use (*memory_use)(void);
    /* For an injected reset. Without it, the runtime and the controller start again in place. */
    void (*reset)(void);
    /* CW_KEPT_WORDS that a reset leaves alone, for a trip. NULL if the board has none. */
    volatile uint32_t *kept;
    /* Stands for the flash of CW_SAVED_BYTES in an injected power-off. It may be NULL. */
    uint8_t *store;
} cw_board;

/* Runs the controller behind the serial link. Returns only if the controller cannot start. */
void cw_serve(const cw_board *board);

/* For a fault handler, before it resets the board. `exception` is the processor's number. */
void cw_report_fault(const cw_board *board, uint8_t exception);

#endif
