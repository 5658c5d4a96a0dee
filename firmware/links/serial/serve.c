/* The step loop: each request of a run is carried out once, in order, however often it arrives. */
#include "bytes.h"
#include "frame.h"
#include "guard.h"
#include "keep.h"
#include "requests.h"

#include <string.h>

static struct {
    bool begun;
    uint32_t id;
    uint16_t sequence;
    cw_reply last_reply;
    bool expects_steps;
    bool resets;
    bool out_of_patience;
    uint64_t silence_ticks;
    uint64_t last_step_ticks;
} run;

static void send(const cw_board *board, const cw_reply *reply) {
    uint8_t wire[CW_WIRE_BYTES(CW_LONGEST_REPLY)];
    board->write(wire, cw_frame_encode(reply->body, reply->length, wire));
}

static void describe_error(cw_reply *reply, uint16_t sequence, cw_error error) {
    cw_reply_begin(reply, CW_MSG_ERROR, sequence);
    cw_reply_put(reply, (uint64_t)error, sizeof(uint8_t));
}

static cw_error start(const cw_board *board, const cw_request *request, const cw_reply *reply) {
    if (request->length != CW_START_BYTES) {
        return CW_ERROR_MALFORMED;
    }
    if (memcmp(request->payload, cw_design_hash, CW_HASH_BYTES) != 0) {
        return CW_ERROR_REFUSED;
    }
    const uint8_t *numbers = &request->payload[CW_HASH_BYTES];
    const uint32_t id = (uint32_t)cw_get_unsigned(numbers, sizeof(uint32_t));
    const uint64_t silence_ms = cw_get_unsigned(&numbers[sizeof id], sizeof(uint32_t));
    /* A late copy of this run's own start must not reset the controller. */
    if (!run.begun || id != run.id) {
        cw_begin_run();
        /* A reset is no reason to clear a trip, so the first run after one inherits it. */
        if (!run.begun) {
            cw_recall_trip(board);
        }
        cw_keep_trip(board);
        run.begun = true;
        run.id = id;
        run.sequence = request->sequence;
        run.last_reply = *reply;
        run.expects_steps = true;
        run.silence_ticks = silence_ms * board->ticks_per_s / 1000u;
        run.last_step_ticks = board->ticks();
    }
    return CW_ERROR_NONE;
}

static cw_error inject(const cw_board *board, const cw_request *request) {
    switch (request->length == 1 ? request->payload[0] : 0) {
    case CW_INJECT_SOLVER_FAILURE:
        cw_spoil_next_solve(cw_default_instance());
        return CW_ERROR_NONE;
    case CW_INJECT_RESET:
        run.resets = true;
        return CW_ERROR_NONE;
    case CW_INJECT_SILENCE:
        run.out_of_patience = true;
        return CW_ERROR_NONE;
    case CW_INJECT_RECORDING:
        cw_shadow(cw_default_instance());
        return CW_ERROR_NONE;
    case CW_INJECT_POWER_OFF:
        return cw_power_off(board, CW_FOR_CHARGE) ? CW_ERROR_NONE : CW_ERROR_REFUSED;
    case CW_INJECT_UPDATE:
        return cw_power_off(board, CW_FOR_LIFE) ? CW_ERROR_NONE : CW_ERROR_REFUSED;
    default:
        return CW_ERROR_MALFORMED;
    }
}

static void reset(const cw_board *board) {
    if (board->reset != NULL) {
        board->reset();
    }
    (void)memset(&run, 0, sizeof run);
    (void)cw_init();
}

static cw_error continue_run(const cw_board *board, const cw_request *request, cw_reply *reply) {
    if (!run.begun) {
        return CW_ERROR_NO_RUN;
    }
    if (request->sequence == run.sequence) {
        *reply = run.last_reply;
        return CW_ERROR_NONE;
    }
    if (request->sequence != (uint16_t)(run.sequence + 1u)) {
        return CW_ERROR_OUT_OF_ORDER;
    }
    const cw_error error =
        request->type == CW_MSG_INJECT ? inject(board, request) : cw_execute(board, request, reply);
    if (error != CW_ERROR_NONE) {
        describe_error(reply, request->sequence, error);
    } else if (request->type == CW_MSG_STEP || request->type == CW_MSG_STOP) {
        run.expects_steps = request->type == CW_MSG_STEP;
        run.last_step_ticks = board->ticks();
    }
    run.sequence = request->sequence;
    run.last_reply = *reply;
    return CW_ERROR_NONE;
}

static void answer(const cw_board *board, const uint8_t *body, size_t length) {
    const uint16_t sequence = (uint16_t)cw_get_unsigned(&body[1], sizeof(uint16_t));
    const cw_request request = {body[0], sequence, &body[CW_HEADER_BYTES],
                                length - CW_HEADER_BYTES};
    /* A line that echoes would otherwise have the device answer its own answers for ever. */
    if (request.type & CW_MSG_REPLY) {
        return;
    }
    cw_reply reply;
    cw_reply_begin(&reply, request.type | CW_MSG_REPLY, request.sequence);
    cw_error error = CW_ERROR_NONE;
    if (request.type == CW_MSG_HELLO) {
        cw_describe(board, &reply);
    } else if (request.type == CW_MSG_START) {
        error = start(board, &request, &reply);
    } else {
        error = continue_run(board, &request, &reply);
    }
    if (error != CW_ERROR_NONE) {
        describe_error(&reply, request.sequence, error);
    }
    send(board, &reply);
    if (run.resets) {
        reset(board);
    }
}

static void receive(const cw_board *board, uint8_t byte) {
    static uint8_t body[CW_LONGEST_REQUEST + CW_CRC_BYTES];
    static cw_frame_reader reader = {.buffer = body, .capacity = sizeof body};
    const cw_frame_event event = cw_frame_feed(&reader, byte);
    if (event == CW_FRAME_READY && reader.body_length >= CW_HEADER_BYTES) {
        answer(board, body, reader.body_length);
    } else if (event != CW_FRAME_PENDING) {
        cw_reply reply;
        describe_error(&reply, 0, CW_ERROR_DAMAGED);
        send(board, &reply);
    }
}

static void watch_for_silence(const cw_board *board) {
    const uint64_t now = board->ticks();
    const uint64_t limit_ticks = run.out_of_patience ? 0 : run.silence_ticks;
    run.out_of_patience = false;
    if (run.expects_steps && now - run.last_step_ticks > limit_ticks) {
        cw_reply notice;
        cw_reply_begin(&notice, CW_MSG_SILENCE, run.sequence);
        cw_put_safe_state(&notice);
        send(board, &notice);
        run.expects_steps = false;
    }
}

void cw_report_fault(const cw_board *board, uint8_t exception) {
    cw_reply notice;
    cw_reply_begin(&notice, CW_MSG_FAULT, run.sequence);
    cw_reply_put(&notice, exception, sizeof exception);
    cw_put_safe_state(&notice);
    send(board, &notice);
}

void cw_serve(const cw_board *board) {
    if (!cw_init()) {
        return;
    }
    for (;;) {
        uint8_t bytes[256];
        board->feed_watchdog();
        const size_t count = board->read(bytes, sizeof bytes);
        for (size_t i = 0; i < count; i++) {
            receive(board, bytes[i]);
        }
        watch_for_silence(board);
    }
}
