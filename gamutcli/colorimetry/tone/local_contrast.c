/* Local contrast on a row of the source's R'G'B' signal. The NumPy twin is `SignalContrast.apply` in local_signal.py. */
#include "rows.h"

enum { MOST_CELLS = 256, LEVEL_TERMS = 7, SLOPE_TERMS = 5, RUN = 8 };

typedef struct { float start, slope, height; } Ramp;

typedef struct {
    float rows, columns;         /* of the survey's cells */
    float darkest, brightest;    /* the span of signal that the two polynomials cover */
    float level[LEVEL_TERMS];    /* signal to stops, highest power first */
    float slope[SLOPE_TERMS];    /* signal to signal per stop */
    Ramp line, shoulder;
    float peak, headroom_share, largest_move;
} Contrast;

INLINE float ramp_at(Ramp ramp, float level) { return clamp((level - ramp.start) * ramp.slope, 0, ramp.height); }

/* One row of a plane of cells, with each end repeated beyond it. */
INLINE void between_rows(const float *cells, int rows, int columns, const Row *row, float *restrict out) {
    const float place = clamp(((float)row->y + 0.5f) * (float)rows / (float)row->height - 0.5f, 0, (float)(rows - 1));
    const int above = (int)place;
    const float *upper = cells + above * columns, *lower = above + 1 < rows ? upper + columns : upper;
    const float part = place - (float)above;
    out[0] = upper[0] + (lower[0] - upper[0]) * part;
    for (int cell = 0; cell < columns; cell++) out[cell + 1] = upper[cell] + (lower[cell] - upper[cell]) * part;
    out[columns + 1] = out[columns];
}

/* The survey's two planes at each sample of the row. Between two cells' centres they are straight lines, which are drawn
 * in whole runs so that no gather is needed; what a run draws too far, the next line or the row's margin takes. */
INLINE void enlarge(const Kernel *kernel, int rows, int columns, const Row *row, float *restrict weight, float *restrict base) {
    static const float along[RUN] = {0, 1, 2, 3, 4, 5, 6, 7};
    const float cell_width = (float)row->width / (float)columns, step = 1 / cell_width;
    float weights[MOST_CELLS + 2], bases[MOST_CELLS + 2], parts[MOST_CELLS + 2];
    int starts[MOST_CELLS + 2];
    between_rows(kernel->arrays[0], rows, columns, row, weights);
    between_rows(kernel->arrays[1], rows, columns, row, bases);
    for (int cell = 0; cell <= columns + 1; cell++) {
        const float centre = ((float)cell - 0.5f) * cell_width - 0.5f;
        starts[cell] = (int)clamp(centre + 1, 0, (float)row->width);
        parts[cell] = ((float)starts[cell] - centre) * step;
    }
    for (int cell = 0; cell <= columns; cell++) {
        const float left_weight = weights[cell], weight_rise = weights[cell + 1] - left_weight;
        const float left_base = bases[cell], base_rise = bases[cell + 1] - left_base;
        float part = parts[cell];
        for (ptrdiff_t x = starts[cell]; x < starts[cell + 1]; x += RUN, part += RUN * step) {
#pragma GCC unroll 1 /* unrolled first, the run would not be vectorised */
            for (int lane = 0; lane < RUN; lane++) {
                weight[x + lane] = left_weight + weight_rise * (part + along[lane] * step);
                base[x + lane] = left_base + base_rise * (part + along[lane] * step);
            }
        }
    }
}

KERNEL(local_contrast) {
    Contrast c;
    memcpy(&c, kernel->numbers, sizeof c);
    CHANNELS;
    float *restrict weight = row->spare, *restrict base = row->spare + row->pitch;
    enlarge(kernel, (int)c.rows, (int)c.columns, row, weight, base);
    /* Two loops, so that each one's constants fit the registers. The first leaves the move, in stops, in `weight`. */
    for (int x = 0, width = row->width; x < width; x++) {
        const float level = polynomial(c.level, LEVEL_TERMS, clamp(top_of(COLOUR(x)), c.darkest, c.brightest));
        const float move = (weight[x] * level - base[x]) * (ramp_at(c.line, level) + ramp_at(c.shoulder, level));
        weight[x] = clamp(move, -c.largest_move, lesser((c.peak - level) * c.headroom_share, c.largest_move));
    }
    for (int channel = 0; channel < 3; channel++) {
        float *restrict signal = row->channel[channel];
        for (int x = 0, width = row->width; x < width; x++)
            signal[x] += weight[x] * polynomial(c.slope, SLOPE_TERMS, clamp(signal[x], c.darkest, c.brightest));
    }
}
