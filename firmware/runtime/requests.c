#include "requests.h"

#include "crc.h"
#include "design.h"
#include "guard.h"
#include "keep.h"

#include <string.h>

static uint32_t steps_taken;

void cw_begin_run(void) {
    cw_reset();
    steps_taken = 0;
}

void cw_reply_begin(cw_reply *reply, uint8_t type, uint16_t sequence) {
    reply->length = 0;
    cw_reply_put(reply, &type, sizeof type);
    cw_reply_put(reply, &sequence, sizeof sequence);
}

void cw_reply_put(cw_reply *reply, const void *bytes, size_t count) {
    memcpy(reply->body + reply->length, bytes, count);
    reply->length += count;
}

void cw_describe(const cw_board *board, cw_reply *reply) {
    char name[CW_BOARD_NAME_BYTES] = {0};
    for (size_t i = 0; i < sizeof name && board->name[i] != '\0'; i++) {
        name[i] = board->name[i];
    }
    cw_reply_put(reply, cw_design_hash, CW_HASH_BYTES);
    cw_reply_put(reply, name, sizeof name);
    cw_reply_put(reply, &board->ticks_per_s, sizeof board->ticks_per_s);
}

void cw_put_safe_state(cw_reply *reply) {
    double outputs[CW_NUM_OUTPUTS];
    cw_safe_state(outputs);
    cw_reply_put(reply, outputs, sizeof outputs);
}

static cw_error step(const cw_board *board, const cw_request *request, cw_reply *reply) {
    if (request->length != CW_STEP_BYTES) {
        return CW_ERROR_MALFORMED;
    }
    static double preview[CW_ROOM(CW_PREVIEW_VALUES)];
    double measurements[CW_NUM_MEASUREMENTS];
    double outputs[CW_NUM_OUTPUTS];
    memcpy(measurements, request->payload, sizeof measurements);
    for (int i = 0; i < CW_PREVIEW_VALUES; i++) {
        float value;
        memcpy(&value, request->payload + sizeof measurements + i * sizeof value, sizeof value);
        preview[i] = value;
    }
    const uint64_t started = board->ticks();
    const uint8_t status = (uint8_t)cw_step(measurements, preview, outputs);
    const uint64_t elapsed = board->ticks() - started;
    cw_keep_trip(board);
    cw_reply_put(reply, &status, sizeof status);
    cw_reply_put(reply, &elapsed, sizeof elapsed);
    /* A receipt, by which the host can tell that each sample was used once, and undamaged. */
    const uint32_t receipt[] = {++steps_taken, cw_crc32(request->payload, request->length)};
    cw_reply_put(reply, receipt, sizeof receipt);
    cw_reply_put(reply, outputs, sizeof outputs);
    cw_reply_put(reply, cw_diagnostics(), CW_NUM_DIAGNOSTICS * sizeof(double));
    return CW_ERROR_NONE;
}

/* All or none, since parameters are tuned as a set. */
static cw_error set_parameters(const cw_request *request) {
    if (request->length != CW_PARAMETERS_BYTES) {
        return CW_ERROR_MALFORMED;
    }
    double values[CW_ROOM(CW_NUM_PARAMETERS)] = {0};
    memcpy(values, request->payload, request->length);
    for (int i = 0; i < CW_NUM_PARAMETERS; i++) {
        if (!cw_parameter_is_valid(i, values[i])) {
            return CW_ERROR_REFUSED;
        }
    }
    for (int i = 0; i < CW_NUM_PARAMETERS; i++) {
        cw_set_parameter(i, values[i]);
    }
    return CW_ERROR_NONE;
}

#if CW_WEIGHT_BYTES > 0
/* Both requests begin with a number: the chunk's offset, or the CRC of all the weights. */
static cw_error take_weights(const cw_request *request) {
    uint32_t number;
    if (request->length < sizeof number) {
        return CW_ERROR_MALFORMED;
    }
    memcpy(&number, request->payload, sizeof number);
    const bool taken = request->type == CW_MSG_COMMIT
                           ? cw_weights_commit(number)
                           : cw_weights_write(number, request->payload + sizeof number,
                                              request->length - sizeof number);
    return taken ? CW_ERROR_NONE : CW_ERROR_REFUSED;
}
#endif

static cw_error report_memory(const cw_board *board, cw_reply *reply) {
    const cw_memory_use use = board->memory_use();
    cw_reply_put(reply, &use.stack_bytes, sizeof use.stack_bytes);
    cw_reply_put(reply, &use.heap_bytes, sizeof use.heap_bytes);
    return CW_ERROR_NONE;
}

cw_error cw_execute(const cw_board *board, const cw_request *request, cw_reply *reply) {
    switch (request->type) {
    case CW_MSG_STEP:
        return step(board, request, reply);
    case CW_MSG_PARAMETERS:
        return set_parameters(request);
#if CW_WEIGHT_BYTES > 0
    case CW_MSG_WEIGHTS:
    case CW_MSG_COMMIT:
        return take_weights(request);
#endif
    case CW_MSG_MEMORY:
        return report_memory(board, reply);
    case CW_MSG_STOP:
        cw_forget_trip(board);
        cw_put_safe_state(reply);
        return CW_ERROR_NONE;
    default:
        return CW_ERROR_MALFORMED;
    }
}
