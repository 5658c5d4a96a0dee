#include "requests.h"

#include "bytes.h"
#include "crc.h"
#include "design.h"
#include "guard.h"
#include "keep.h"

static uint32_t steps_taken;

void cw_begin_run(void) {
    cw_reset();
    steps_taken = 0;
}

void cw_reply_begin(cw_reply *reply, uint8_t type, uint16_t sequence) {
    reply->length = 0;
    cw_reply_put(reply, type, sizeof type);
    cw_reply_put(reply, sequence, sizeof sequence);
}

void cw_reply_put(cw_reply *reply, uint64_t value, size_t bytes) {
    cw_put_unsigned(&reply->body[reply->length], bytes, value);
    reply->length += bytes;
}

/* The link carries doubles, whatever the controller's precision. */
static void put_reals(cw_reply *reply, const cw_real *values, int count) {
    for (int i = 0; i < count; i++) {
        cw_put_double(&reply->body[reply->length], (double)values[i]);
        reply->length += sizeof(double);
    }
}

static cw_real real_at(const cw_request *request, int index) {
    return (cw_real)cw_get_double(&request->payload[(size_t)index * sizeof(double)]);
}

void cw_describe(const cw_board *board, cw_reply *reply) {
    for (int i = 0; i < CW_HASH_BYTES; i++) {
        cw_reply_put(reply, cw_design_hash[i], sizeof(uint8_t));
    }
    bool ended = false;
    for (int i = 0; i < CW_BOARD_NAME_BYTES; i++) {
        ended = ended || board->name[i] == '\0';
        cw_reply_put(reply, ended ? 0u : (uint8_t)board->name[i], sizeof(uint8_t));
    }
    cw_reply_put(reply, board->ticks_per_s, sizeof board->ticks_per_s);
}

void cw_put_safe_state(cw_reply *reply) {
    cw_real outputs[CW_NUM_OUTPUTS];
    cw_safe_state(outputs);
    put_reals(reply, outputs, CW_NUM_OUTPUTS);
}

static cw_error step(const cw_board *board, const cw_request *request, cw_reply *reply) {
    if (request->length != CW_STEP_BYTES) {
        return CW_ERROR_MALFORMED;
    }
    static cw_real preview[CW_ROOM(CW_PREVIEW_VALUES)];
    cw_real measurements[CW_NUM_MEASUREMENTS];
    cw_real outputs[CW_NUM_OUTPUTS];
    for (int i = 0; i < CW_NUM_MEASUREMENTS; i++) {
        measurements[i] = real_at(request, i);
    }
    for (int i = 0; i < CW_PREVIEW_VALUES; i++) {
        const size_t at = CW_NUM_MEASUREMENTS * sizeof(double) + (size_t)i * sizeof(float);
        preview[i] = (cw_real)cw_get_float(&request->payload[at]);
    }
    const uint64_t started = board->ticks();
    const uint8_t status = (uint8_t)cw_step(measurements, preview, outputs);
    const uint64_t elapsed = board->ticks() - started;
    cw_keep_trip(board);
    cw_reply_put(reply, status, sizeof status);
    cw_reply_put(reply, elapsed, sizeof elapsed);
    /* A receipt, by which the host can tell that each sample was used once, and undamaged. */
    steps_taken++;
    cw_reply_put(reply, steps_taken, sizeof steps_taken);
    cw_reply_put(reply, cw_crc32(request->payload, request->length), sizeof(uint32_t));
    put_reals(reply, outputs, CW_NUM_OUTPUTS);
    put_reals(reply, cw_diagnostics(), CW_NUM_DIAGNOSTICS);
    return CW_ERROR_NONE;
}

/* All or none, since parameters are tuned as a set. */
static cw_error set_parameters(const cw_request *request) {
    if (request->length != CW_PARAMETERS_BYTES) {
        return CW_ERROR_MALFORMED;
    }
    for (int i = 0; i < CW_NUM_PARAMETERS; i++) {
        if (!cw_parameter_is_valid((size_t)i, real_at(request, i))) {
            return CW_ERROR_REFUSED;
        }
    }
    for (int i = 0; i < CW_NUM_PARAMETERS; i++) {
        (void)cw_set_parameter((size_t)i, real_at(request, i));
    }
    return CW_ERROR_NONE;
}

#if CW_WEIGHT_BYTES > 0
/* Both requests begin with a number: the chunk's offset, or the CRC of all the weights. */
static cw_error take_weights(const cw_request *request) {
    if (request->length < sizeof(uint32_t)) {
        return CW_ERROR_MALFORMED;
    }
    const uint32_t number = (uint32_t)cw_get_unsigned(request->payload, sizeof(uint32_t));
    const bool taken = request->type == CW_MSG_COMMIT
                           ? cw_weights_commit(number)
                           : cw_weights_write(number, &request->payload[sizeof number],
                                              request->length - sizeof number);
    return taken ? CW_ERROR_NONE : CW_ERROR_REFUSED;
}
#endif

static cw_error report_memory(const cw_board *board, cw_reply *reply) {
    const cw_memory_use use = board->memory_use();
    cw_reply_put(reply, use.stack_bytes, sizeof use.stack_bytes);
    cw_reply_put(reply, use.heap_bytes, sizeof use.heap_bytes);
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
