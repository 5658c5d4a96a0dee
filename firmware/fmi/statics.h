/* The controller keeps its state in static variables. Each instance of the FMU has a copy of them
 * all, which it exchanges with them for as long as it calls the controller. */
#ifndef CW_STATICS_H
#define CW_STATICS_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    void *address;
    size_t bytes;
} cw_static;

/* Generated: a list for each source file. A null pointer ends each list, and the lists. */
extern const cw_static *const cw_static_lists[];

size_t cw_statics_bytes(void);

/* The variables as they were when the library was loaded. */
void cw_statics_copy(uint8_t *copy);

/* Waits until no other thread is between these two calls. */
void cw_statics_enter(uint8_t *copy);
void cw_statics_leave(uint8_t *copy);

#endif
