/* Local contrast on a row of the source's components, which it leaves as R'G'B'.
 * The NumPy twin is `SignalContrast.apply` in local_signal.py. */
#include "rows.h"

enum { LEVEL_TERMS = 7 };

typedef struct { float start, slope, height; } Ramp;

typedef struct {
    float rows, width;          /* of the first two arrays */
    float to_rgb[9], dim[4];    /* stops for each of R', G' and B' over their largest, and for 1 */
    float darkest, brightest;   /* the span of signal that the polynomial covers */
    float level[LEVEL_TERMS];   /* signal to stops, highest power first */
    float lift, rise, bend, at; /* signal to signal per stop: two straight lines */
    Ramp line, shoulder;
    float coring, peak, headroom_share, largest_move;
} Contrast;

INLINE float ramp_at(Ramp ramp, float level) { return clamp((level - ramp.start) * ramp.slope, 0, ramp.height); }
INLINE float moved(const Contrast *c, float signal, float stops) {
    return signal + stops * (c->lift + c->rise * signal + c->bend * greater(signal, c->at));
}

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
    float *restrict values = row->spare; /* each sample's largest channel, then its level, then its move */
    float *restrict dimmed = values + row->pitch;
    weights += above * width, bases += above * width;
    /* Short loops are faster than one: their constants fit the registers, and their chains of latency overlap. */
    for (int x = 0; x < width; x++) {
        const Colour rgb = convert(c.to_rgb, COLOUR(x));
        values[x] = top_of(rgb);
        dimmed[x] = (dot(c.dim, rgb) + c.dim[3] * top_of(rgb)) / greater(top_of(rgb), 0.1f);
        STORE(x, rgb);
    }
    for (int x = 0; x < width; x++)
        values[x] = polynomial(c.level, LEVEL_TERMS, clamp(values[x], c.darkest, c.brightest)) + dimmed[x];
    for (int x = 0; x < width; x++) {
        const float level = values[x], upper = weights[x] * level - bases[x];
        const float detail = upper + (weights[x + below] * level - bases[x + below] - upper) * part;
        const float cored = detail - clamp(detail, -c.coring, c.coring);
        const float move = cored * (ramp_at(c.line, level) + ramp_at(c.shoulder, level));
        values[x] = clamp(move, -c.largest_move, lesser((c.peak - level) * c.headroom_share, c.largest_move));
    }
    for (int x = 0; x < width; x++)
        STORE(x, ((Colour){moved(&c, red[x], values[x]), moved(&c, green[x], values[x]), moved(&c, blue[x], values[x])}));
}
