/* The messages of the serial link. docs/protocol.md in the Cellwright sources describes them. */
#ifndef CW_PROTOCOL_H
#define CW_PROTOCOL_H

#include "cw_config.h"

typedef enum {
    CW_MSG_HELLO = 0x01,
    CW_MSG_START = 0x02,
    CW_MSG_STEP = 0x03,
    CW_MSG_PARAMETERS = 0x04,
    CW_MSG_MEMORY = 0x05,
    CW_MSG_STOP = 0x06,
    CW_MSG_WEIGHTS = 0x07,
    CW_MSG_COMMIT = 0x08,
    CW_MSG_INJECT = 0x09,
    CW_MSG_REPLY = 0x80, /* added to the request's type */
    CW_MSG_FAULT = 0xFD,
    CW_MSG_SILENCE = 0xFE,
    CW_MSG_ERROR = 0xFF
} cw_message;

typedef enum {
    CW_ERROR_NONE = 0,
    CW_ERROR_DAMAGED = 1,
    CW_ERROR_MALFORMED = 2,
    CW_ERROR_NO_RUN = 3,
    CW_ERROR_OUT_OF_ORDER = 4,
    CW_ERROR_REFUSED = 5
} cw_error;

typedef enum {
    CW_INJECT_SOLVER_FAILURE = 1,
    CW_INJECT_RESET = 2,
    CW_INJECT_SILENCE = 3,
    CW_INJECT_RECORDING = 4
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
