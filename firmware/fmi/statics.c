#include "statics.h"

#include <stdatomic.h>
#include <string.h>

typedef void (*transfer)(uint8_t *variable, uint8_t *copy, size_t bytes);

static atomic_flag taken = ATOMIC_FLAG_INIT;

static void take_turn(void) {
    while (atomic_flag_test_and_set(&taken)) {
    }
}

static void read_out(uint8_t *variable, uint8_t *copy, size_t bytes) {
    (void)memcpy(copy, variable, bytes);
}

static void exchange(uint8_t *variable, uint8_t *copy, size_t bytes) {
    uint8_t held[1024];
    for (size_t at = 0; at < bytes; at += sizeof held) {
        const size_t count = bytes - at < sizeof held ? bytes - at : sizeof held;
        (void)memcpy(held, &variable[at], count);
        (void)memcpy(&variable[at], &copy[at], count);
        (void)memcpy(&copy[at], held, count);
    }
}

/* Returns the bytes of them all. */
static size_t visit(transfer action, uint8_t *copy) {
    size_t at = 0;
    for (size_t file = 0; cw_static_lists[file] != NULL; file++) {
        const cw_static *list = cw_static_lists[file];
        for (size_t i = 0; list[i].address != NULL; i++) {
            if (action != NULL) {
                action(list[i].address, &copy[at], list[i].bytes);
            }
            at += list[i].bytes;
        }
    }
    return at;
}

size_t cw_statics_bytes(void) {
    return visit(NULL, NULL);
}

void cw_statics_copy(uint8_t *copy) {
    take_turn();
    (void)visit(read_out, copy);
    atomic_flag_clear(&taken);
}

void cw_statics_enter(uint8_t *copy) {
    take_turn();
    (void)visit(exchange, copy);
}

void cw_statics_leave(uint8_t *copy) {
    (void)visit(exchange, copy);
    atomic_flag_clear(&taken);
}
