/* The host sends requests, and the target replies to each. The line has eight data bits, no
 * parity and one stop bit. Each message travels in one frame:
 *
 *     0x00  COBS( type u8 | sequence u16 | payload | CRC-32 u32 )  0x00
 *
 * All numbers are little-endian, and floats are IEEE 754 whatever the firmware's precision. The
 * CRC is zlib's, and only the shortest COBS encoding is accepted. The leading zero ends any
 * junk, so damage to one frame does not affect the next.
 *
 * The host repeats HELLO for up to 10 s, so a board may reset and print text when the port
 * opens. The design hash covers the controller and the link, and both ends check it. The host
 * starts from a random sequence number, and after START the target carries out only the request
 * with the next one. If the last number comes again, the target repeats its stored reply, so a
 * retry never steps the controller twice. The host retries up to 100 times, and gives up 2 s
 * after the target's watchdog would have expired.
 *
 * The watchdog resets the target after two sample times, but after no less than 4 s and no more
 * than 30 s. The silence limit is 1.5 sample times, or one and 0.9 s if that is longer, and in
 * lock-step at least 120 s. */
#ifndef CW_PROTOCOL_H
#define CW_PROTOCOL_H

#include "cw_config.h"

/* A reply has its request's sequence number. Payloads are given in order. */
typedef enum {
    /* The reply has the design hash (16 bytes), the board's name (16 bytes) and its ticks per
     * second (u32). */
    CW_MSG_HELLO = 0x01,
    /* It has the design hash, a run id (u32) and the silence limit in ms (u32). It resets the
     * controller, unless it repeats the current id. The first after a reset of the target
     * restores a trip that was kept. */
    CW_MSG_START = 0x02,
    /* It has the measurements (f64), and the preview stage by stage (f32). The reply has the
     * status (u8), the compute time in ticks (u64), the steps so far (u32), the CRC-32 of the
     * sample that was used (u32), the outputs (f64) and the diagnostics (f64). */
    CW_MSG_STEP = 0x03,
    /* It has every run-time parameter (f64). The target takes all of them, or none. */
    CW_MSG_PARAMETERS = 0x04,
    /* The reply has the stack's high-water mark and the heap in use (u32), or 0 if unknown. */
    CW_MSG_MEMORY = 0x05,
    /* It ends the run, and discards a kept trip. The reply has the safe outputs (f64). */
    CW_MSG_STOP = 0x06,
    /* It has an offset (u32) and up to 256 bytes of weights (f32). Those are the switch, the
     * confidence, each state's lowest and highest value in training, and then each layer's rows
     * of weights and its biases. */
    CW_MSG_WEIGHTS = 0x07,
    /* It has the CRC-32 of all the weights (u32), and puts them to use. */
    CW_MSG_COMMIT = 0x08,
    /* It has a cw_injection (u8). */
    CW_MSG_INJECT = 0x09,
    /* This is added to a request's type in its reply. */
    CW_MSG_REPLY = 0x80,
    /* The processor is about to reset. It has the exception's number (u8), which is 2 for the
     * watchdog, and the safe outputs. */
    CW_MSG_FAULT = 0xFD,
    /* No STEP has come within the silence limit. It has the safe outputs. */
    CW_MSG_SILENCE = 0xFE,
    /* The target could not carry out a request. It has a cw_error (u8). */
    CW_MSG_ERROR = 0xFF
} cw_message;

/* The host repeats a damaged request, and ends the run on any other error. */
typedef enum {
    CW_ERROR_NONE = 0,         /* never sent */
    CW_ERROR_DAMAGED = 1,      /* the frame was damaged */
    CW_ERROR_MALFORMED = 2,    /* the request was malformed or unknown */
    CW_ERROR_NO_RUN = 3,       /* no run has started, as after a reset */
    CW_ERROR_OUT_OF_ORDER = 4, /* the sequence number was not the next */
    CW_ERROR_REFUSED = 5       /* a value or the design hash was refused */
} cw_error;

/* These exist only on the link, and the library has no such call. */
typedef enum {
    CW_INJECT_SOLVER_FAILURE = 1, /* the next solve fails */
    CW_INJECT_RESET = 2,          /* the target resets after it has replied */
    CW_INJECT_SILENCE = 3,        /* the target acts as if the silence limit had run out */
    CW_INJECT_RECORDING = 4,      /* this run is a replay, whose outputs are not applied */
    CW_INJECT_POWER_OFF = 5,      /* the controller starts again from nothing but its saved block */
    CW_INJECT_UPDATE = 6          /* the same, with only what lasts for the battery's life */
} cw_injection;

#define CW_LARGER(a, b) ((a) > (b) ? (a) : (b))

#define CW_HEADER_BYTES 3
#define CW_HASH_BYTES 16
#define CW_BOARD_NAME_BYTES 16
#define CW_PREVIEW_VALUES (CW_PREVIEW_STAGES * CW_NUM_PREVIEWS)

#define CW_START_BYTES (CW_HASH_BYTES + 8)
#define CW_STEP_BYTES (8 * CW_NUM_MEASUREMENTS + 4 * CW_PREVIEW_VALUES)
#define CW_PARAMETERS_BYTES (8 * CW_NUM_PARAMETERS)
#define CW_WEIGHTS_BYTES (CW_WEIGHT_BYTES > 0 ? 4 + 256 : 0)
#define CW_LONGEST_REQUEST                                                                         \
    (CW_HEADER_BYTES + CW_LARGER(CW_LARGER(CW_START_BYTES, CW_STEP_BYTES),                         \
                                 CW_LARGER(CW_PARAMETERS_BYTES, CW_WEIGHTS_BYTES)))

#define CW_HELLO_REPLY_BYTES (CW_HASH_BYTES + CW_BOARD_NAME_BYTES + 4)
#define CW_STEP_REPLY_BYTES (17 + 8 * (CW_NUM_OUTPUTS + CW_NUM_DIAGNOSTICS))
#define CW_LONGEST_REPLY (CW_HEADER_BYTES + CW_LARGER(CW_HELLO_REPLY_BYTES, CW_STEP_REPLY_BYTES))

#endif
