/* Local contrast on a row of the source's R'G'B' signal. The NumPy twin is `SignalContrast.apply` in local_signal.py. */
#include "rows.h"

enum { LEVEL_TERMS = 7, SLOPE_TERMS = 5 };

typedef struct { float start, slope, height; } Ramp;

typedef struct {
    float rows, width;           /* of the first two arrays */
    float darkest, brightest;    /* the span of signal that the two polynomials cover */
    float level[LEVEL_TERMS];    /* signal to stops, highest power first */
    float slope[SLOPE_TERMS];    /* signal to signal per stop */
    Ramp line, shoulder;
    float peak, headroom_share, largest_move;
} Contrast;

INLINE float ramp_at(Ramp ramp, float level) { return clamp((level - ramp.start) * ramp.slope, 0, ramp.height); }

/* The arrays are the survey's two planes, widened to the pixels, and then widened to the chroma grid. */
KERNEL(local_contrast) {
    Contrast c;
    memcpy(&c, kernel->numbers, sizeof c);
    CHANNELS;
    const int width = row->width, grid = width == (int)c.width ? 0 : 2;
    const float place = clamp(((float)row->y + 0.5f) * c.rows / (float)row->height - 0.5f, 0, c.rows - 1);
    const ptrdiff_t above = (ptrdiff_t)place, below = place < c.rows - 1 ? width : 0;
    const float *restrict weights = kernel->arrays[grid], *restrict bases = kernel->arrays[grid + 1];
    const float part = place - (float)above;
    float *restrict levels = row->spare, *restrict moves = row->spare + row->pitch;
    weights += above * width, bases += above * width;
    /* Short loops, so that each one's constants fit the registers. */
    for (int x = 0; x < width; x++)
        levels[x] = polynomial(c.level, LEVEL_TERMS, clamp(top_of(COLOUR(x)), c.darkest, c.brightest));
    for (int x = 0; x < width; x++) {
        const float level = levels[x], upper = weights[x] * level - bases[x];
        const float detail = upper + (weights[x + below] * level - bases[x + below] - upper) * part;
        const float move = detail * (ramp_at(c.line, level) + ramp_at(c.shoulder, level));
        moves[x] = clamp(move, -c.largest_move, lesser((c.peak - level) * c.headroom_share, c.largest_move));
    }
    for (int channel = 0; channel < 3; channel++) {
        float *restrict signal = row->channel[channel];
        for (int x = 0; x < width; x++)
            signal[x] += moves[x] * polynomial(c.slope, SLOPE_TERMS, clamp(signal[x], c.darkest, c.brightest));
    }
}
