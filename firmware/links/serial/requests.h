/* What each request does, apart from framing, order and retries. */
#ifndef CW_REQUESTS_H
#define CW_REQUESTS_H

#include "board.h"
#include "protocol.h"

typedef struct {
    uint8_t type;
    uint16_t sequence;
    const uint8_t *payload;
    size_t length;
} cw_request;

typedef struct {
    uint8_t body[CW_LONGEST_REPLY];
    size_t length;
} cw_reply;

extern const uint8_t cw_design_hash[CW_HASH_BYTES];

void cw_reply_begin(cw_reply *reply, uint8_t type, uint16_t sequence);
void cw_reply_put(cw_reply *reply, uint64_t value, size_t bytes);

void cw_begin_run(void);
void cw_describe(const cw_board *board, cw_reply *reply);
void cw_put_safe_state(cw_reply *reply);

/* Carries out a request that belongs to a run, and appends its answer to the reply. */
cw_error cw_execute(const cw_board *board, const cw_request *request, cw_reply *reply);

#endif
