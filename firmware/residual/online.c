/* A tanh network whose weights are in RAM, in two banks: one in use and one being filled. */
#include "bytes.h"
#include "cellwright.h"
#include "crc.h"
#include "residual.h"

#include <math.h>
#include <string.h>

/* A bank holds the envelope, whose first value is the switch, then each layer's rows of weights
 * and its biases. */
static float banks[2][CW_WEIGHT_BYTES / sizeof(float)];
static int in_use;
static size_t received;

static const int widths[CW_LAYERS + 1] = CW_WIDTHS;

bool cw_weights_write(size_t offset, const void *bytes, size_t count) {
    if ((offset != 0 && offset != received) || count > CW_WEIGHT_BYTES - offset) {
        return false;
    }
    (void)memcpy((uint8_t *)banks[1 - in_use] + offset, bytes, count);
    received = offset + count;
    return true;
}

bool cw_weights_commit(uint32_t crc) {
    float *filled = banks[1 - in_use];
    bool good = received == CW_WEIGHT_BYTES && cw_crc32((const uint8_t *)filled, received) == crc;
    for (size_t i = 0; good && i < CW_WEIGHT_BYTES / sizeof(float); i++) {
        filled[i] = cw_get_float((const uint8_t *)&filled[i]);
        good = isfinite(filled[i]);
    }
    received = 0;
    in_use = good ? 1 - in_use : in_use;
    return good;
}

bool cw_residual_init(void) {
    return true;
}

void cw_residual_reset(void) {
    (void)memset(banks, 0, sizeof banks);
    received = 0;
}

void cw_residual_archive(cw_archive *archive) {
    for (size_t i = 0; i < CW_WEIGHT_BYTES / sizeof(float); i++) {
        cw_archive_float(archive, &banks[in_use][i]);
    }
}

bool cw_residual_envelope(cw_real *envelope) {
    for (int i = 0; i < CW_ENVELOPE; i++) {
        envelope[i] = banks[in_use][i];
    }
    return envelope[0] != 0;
}

/* Returns the end of the weights. */
static const float *forward(const float *weights, float activations[][CW_WIDEST]) {
    for (int layer = 0; layer < CW_LAYERS; layer++) {
        const int columns = widths[layer];
        const int rows = widths[layer + 1];
        for (int i = 0; i < rows; i++) {
            float sum = weights[rows * columns + i];
            CW_OMP(simd reduction(+ : sum))
            for (int j = 0; j < columns; j++) {
                sum += weights[i * columns + j] * activations[layer][j];
            }
            activations[layer + 1][i] = layer < CW_LAYERS - 1 ? tanhf(sum) : sum;
        }
        weights += rows * (columns + 1);
    }
    return weights;
}

static void backward(const float *weights, float activations[][CW_WIDEST], float *slopes) {
    for (int layer = CW_LAYERS - 1; layer >= 0; layer--) {
        const int columns = widths[layer];
        const int rows = widths[layer + 1];
        float below[CW_WIDEST] = {0};
        weights -= rows * (columns + 1);
        for (int i = 0; i < rows; i++) {
            for (int j = 0; j < columns; j++) {
                below[j] += weights[i * columns + j] * slopes[i];
            }
        }
        for (int j = 0; j < columns; j++) {
            const float value = activations[layer][j];
            slopes[j] = layer > 0 ? below[j] * (1 - value * value) : below[j];
        }
    }
}

void cw_residual_evaluate(const cw_real *features, cw_real *values, cw_real *jacobian) {
    float activations[CW_LAYERS + 1][CW_WIDEST];
    for (int j = 0; j < CW_FEATURES; j++) {
        activations[0][j] = (float)features[j];
    }
    const float *end = forward(banks[in_use] + CW_ENVELOPE, activations);
    for (int i = 0; i < CW_RESIDUALS; i++) {
        float slopes[CW_WIDEST] = {0};
        slopes[i] = 1;
        backward(end, activations, slopes);
        values[i] = activations[CW_LAYERS][i];
        for (int j = 0; j < CW_FEATURES; j++) {
            jacobian[j * CW_RESIDUALS + i] = slopes[j];
        }
    }
}
