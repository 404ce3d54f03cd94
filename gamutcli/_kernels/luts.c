/* The pointwise kernels: a matrix, 1D LUTs, and the 3D LUT of lut3d/lut.py. */
#include "rows.h"

enum { RUN = 256, CELL_BITS = 6, FAR_WIDTH = 4, FRACTION_BITS = 15 };

KERNEL(matrix) {
    CHANNELS;
    float m[9];
    memcpy(m, kernel->numbers, sizeof m);
    for (int x = 0, width = row->width; x < width; x++) STORE(x, convert(m, COLOUR(x)));
}

/* The bits of a float are its place in a 1D LUT; see lut3d/curves.py. */
INLINE float curve_at(const float *lut, float value) {
    int32_t bits = bits_of(clamp(value, 0, 1 << 20));
    return interpolate(lut, bits >> FRACTION_BITS, (float)(bits & ((1 << FRACTION_BITS) - 1)) / (1 << FRACTION_BITS));
}

/* Each channel through a 1D LUT. The number is -1 to mirror it below zero, or 0. */
KERNEL(curve) {
    const float *restrict lut = kernel->arrays[0], mirror = kernel->numbers[0];
    for (int index = 0, width = row->width; index < 3; index++) {
        float *restrict value = row->channel[index];
        for (int x = 0; x < width; x++) value[x] = curve_at(lut, fabsf(value[x])) * (value[x] < 0 ? mirror : 1);
    }
}

/* HLG's OOTF or its inverse: a gain by luminance. The numbers are its weights, and the limit of the largest channel. */
KERNEL(luminance_gain) {
    CHANNELS;
    const float *restrict lut = kernel->arrays[0], *n = kernel->numbers, weights[3] = {n[0], n[1], n[2]}, limit = n[3];
    for (int x = 0, width = row->width; x < width; x++) {
        float gain = curve_at(lut, dot(weights, COLOUR(x)));
        STORE(x, scaled(COLOUR(x), lesser(gain, limit / greater(top_of(COLOUR(x)), 1e-6f))));
    }
}

typedef struct { float to_blocks[9], origin, low, high, end, side, pair_zero, pair_unit; } Domain;

/* One of R', G' and B' as a place among the blocks: the inverse of Domain.signal. */
INLINE float place_of(const Domain *domain, int wide, int channel, Colour components) {
    float place = dot(domain->to_blocks + 3 * channel, components) + domain->origin;
    float near = clamp(place, domain->low, domain->high);
    return clamp(wide ? near + (place - near) * (1.0f / FAR_WIDTH) : place, 0, domain->end);
}

/* Notes each pixel's block, and replaces its components by its place in that block. */
INLINE void find_blocks(const Domain *domain, int wide, float *restrict red, float *restrict green,
                        float *restrict blue, int32_t *restrict block, int count) {
    for (int x = 0; x < count; x++) {
        Colour c = COLOUR(x), at = {place_of(domain, wide, 0, c), place_of(domain, wide, 1, c), place_of(domain, wide, 2, c)};
        Colour whole = {(float)(int32_t)at.r, (float)(int32_t)at.g, (float)(int32_t)at.b};
        block[x] = (int32_t)((whole.r * domain->side + whole.g) * domain->side + whole.b);
        STORE(x, ((Colour){at.r - whole.r, at.g - whole.g, at.b - whole.b}));
    }
}

/* It goes by differences, so that equal nodes give exactly their value. `foot` and `head` are the ends of each edge. */
INLINE float blend(const int32_t foot[3], const int32_t head[3], float weight[5][RUN], int x) {
    float change = (float)(foot[1] - foot[0]) * weight[0][x] + (float)(foot[2] - foot[0]) * weight[1][x];
    change += (float)(head[0] - foot[0]) * weight[2][x] + (float)(head[1] - foot[1]) * weight[3][x];
    return (float)foot[0] + (change + (float)(head[2] - foot[2]) * weight[4][x]);
}
#define LOW(words) (const int32_t[]){words[0][x] & 0xffff, words[1][x] & 0xffff, words[2][x] & 0xffff}
#define HIGH(words) (const int32_t[]){words[0][x] >> 16, words[1][x] >> 16, words[2][x] >> 16}

/* Tetrahedral interpolation. Seen along blue, a tetrahedron is a triangle: from the cell's corner, along red or green,
 * to the opposite corner. The two nodes of an edge along blue are neighbours in memory, so three loads fetch all four
 * vertices. The loads have loops of their own, so that the processor keeps many in flight and the rest is vectorised. */
KERNEL(lut3d) {
    const Domain domain = *(const Domain *)kernel->numbers;
    const int32_t *entries = kernel->arrays[0];
    const uint16_t *firsts = kernel->arrays[1];
    const uint32_t *pairs = kernel->arrays[2];
    for (int start = 0; start < row->width; start += RUN) {
        const int count = row->width - start < RUN ? row->width - start : RUN;
        float *restrict red = row->channel[0] + start, *restrict green = row->channel[1] + start;
        float *restrict blue = row->channel[2] + start, weight[5][RUN];
        int32_t entry[RUN], edge[3][RUN];
        uint32_t feet[3][RUN], heads[3][RUN];
        if (domain.low > 0 || domain.high < domain.side) find_blocks(&domain, 1, red, green, blue, entry, count);
        else find_blocks(&domain, 0, red, green, blue, entry, count);
        for (int x = 0; x < count; x++) entry[x] = entries[entry[x]];
        for (int x = 0; x < count; x++) {
            const float cells = (float)(entry[x] & ((1 << CELL_BITS) - 1)), step = cells + 1;
            Colour at = scaled(COLOUR(x), cells), cell = {(float)(int32_t)at.r, (float)(int32_t)at.g, (float)(int32_t)at.b};
            float r = at.r - cell.r, g = at.g - cell.g, b = at.b - cell.b, high = greater(r, g), low = lesser(r, g);
            edge[0][x] = (entry[x] >> CELL_BITS) + (int32_t)((cell.r * step + cell.g) * step + cell.b);
            edge[1][x] = edge[0][x] + (int32_t)(r > g ? step * step : step);
            edge[2][x] = edge[0][x] + (int32_t)(step * step + step);
            weight[0][x] = high - low, weight[1][x] = low; /* the second edge's share, and the third's */
            weight[2][x] = b - lesser(high, b), weight[3][x] = lesser(high, b) - lesser(low, b); /* each head's share */
            weight[4][x] = lesser(low, b);
        }
        if (row->first == 0) {
            for (int x = 0; x < count; x++)
                for (int k = 0; k < 3; k++) memcpy(&feet[k][x], firsts + edge[k][x], 4);
            for (int x = 0; x < count; x++) red[x] = blend(LOW(feet), HIGH(feet), weight, x) * (1.0f / 0xffff);
        }
        if (row->end == 3) {
            for (int x = 0; x < count; x++)
                for (int k = 0; k < 3; k++) feet[k][x] = pairs[edge[k][x]], heads[k][x] = pairs[edge[k][x] + 1];
            for (int x = 0; x < count; x++) {
                green[x] = (blend(LOW(feet), LOW(heads), weight, x) - domain.pair_zero) * domain.pair_unit;
                blue[x] = (blend(HIGH(feet), HIGH(heads), weight, x) - domain.pair_zero) * domain.pair_unit;
            }
        }
    }
}
