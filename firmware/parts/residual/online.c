/* A tanh network whose weights are in RAM. Those are the envelope, whose first value is the switch,
 * then each layer's rows of weights and its biases. */
#include "bytes.h"
#include "crc.h"
#include "residual.h"

#include <math.h>
#include <string.h>

static const int widths[CW_LAYERS + 1] = CW_WIDTHS;

bool cw_instance_weights_write(cw_instance *self, size_t offset, const void *bytes, size_t count) {
    cw_residual *network = &self->residual;
    if ((offset != 0 && offset != network->received) || count > CW_WEIGHT_BYTES - offset) {
        return false;
    }
    (void)memcpy(&network->incoming[offset], bytes, count);
    network->received = offset + count;
    return true;
}

bool cw_instance_weights_commit(cw_instance *self, uint32_t crc) {
    cw_residual *network = &self->residual;
    const size_t count = CW_WEIGHT_BYTES / sizeof(float);
    bool good =
        network->received == CW_WEIGHT_BYTES && cw_crc32(network->incoming, CW_WEIGHT_BYTES) == crc;
    for (size_t i = 0; good && i < count; i++) {
        good = isfinite(cw_get_float(&network->incoming[i * sizeof(float)]));
    }
    for (size_t i = 0; good && i < count; i++) {
        network->weights[i] = cw_get_float(&network->incoming[i * sizeof(float)]);
    }
    network->received = 0;
    return good;
}

bool cw_residual_init(void) {
    return true;
}

bool cw_residual_envelope(const cw_instance *self, cw_real *envelope) {
    for (int i = 0; i < CW_ENVELOPE; i++) {
        envelope[i] = self->residual.weights[i];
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

void cw_residual_evaluate(cw_instance *self, const cw_real *features, cw_real *values,
                          cw_real *jacobian) {
    float activations[CW_LAYERS + 1][CW_WIDEST];
    for (int j = 0; j < CW_FEATURES; j++) {
        activations[0][j] = (float)features[j];
    }
    const float *end = forward(self->residual.weights + CW_ENVELOPE, activations);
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
