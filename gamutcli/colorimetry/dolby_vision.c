/* The steps of Dolby Vision's input transform that are no matrix. The NumPy twin is `Reshaping` in dolby_vision.py. */
#include "rows.h"

enum { TERMS = 12, STOPS = 36 };

/* The numbers are a Curve for each channel, and after each its Pieces. A later piece paints over an earlier one. */
typedef struct { float pieces, low, high, offset; } Curve;
typedef struct { float start, origin, terms[3]; } Piece;

KERNEL(reshape) {
    const float *numbers = kernel->numbers;
    for (int index = 0, width = row->width; index < 3; index++) {
        float *restrict value = row->channel[index], *restrict out = row->spare;
        const Curve curve = *(const Curve *)numbers;
        numbers += 4;
        for (int count = (int)curve.pieces; count--; numbers += 5) {
            const Piece piece = *(const Piece *)numbers;
            for (int x = 0; x < width; x++) {
                const float old = out[x], painted = polynomial(piece.terms, 3, value[x] - piece.origin);
                out[x] = value[x] >= piece.start ? painted : old;
            }
        }
        for (int x = 0; x < width; x++) value[x] = clamp(out[x], curve.low, curve.high) - curve.offset;
    }
}

INLINE float squared(float x) { return x * x; }

#define EACH_VALUE(result) \
    for (int index = 0, width = row->width; index < 3; index++) \
        for (float *restrict at = row->channel[index], *end = at + width; at < end; at++) *at = result
#define FITTED(x) polynomial(kernel->numbers, TERMS, x)

KERNEL(pq_to_light) { EACH_VALUE(squared(squared(FITTED(2 * sqrtf(clamp(*at, 0, 1)) - 1)))); }
KERNEL(light_to_pq) { EACH_VALUE(FITTED(fast_log2(clamp(*at, 1.0f / (1LL << STOPS), 1)) * (2.0f / STOPS) + 1)); }
