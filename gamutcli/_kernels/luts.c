/* The pointwise kernels: a matrix, 1D LUTs, and the 3D LUT of lut3d/lut.py. */
#include "rows.h"

enum { RUN = 128, CELL_BITS = 6, FAR_WIDTH = 4, FRACTION_BITS = 15 };

KERNEL(matrix) {
    CHANNELS;
    float m[9];
    memcpy(m, kernel->numbers, sizeof m);
    for (int x = 0, width = row->width; x < width; x++) STORE(x, convert(m, COLOUR(x)));
}

/* Replaces each value by its 1D LUT's. The bits of a float are its place there; see lut3d/curves.py. The loads have a
 * loop of their own, so that the rest is vectorised. */
INLINE void look_up(const float *lut, float *restrict values, int count) {
    int32_t places[RUN];
    float ends[RUN][2];
    for (int x = 0; x < count; x++) places[x] = within(bits_of(values[x]), bits_of(1 << 20));
    for (int x = 0; x < count; x++) memcpy(ends[x], lut + (places[x] >> FRACTION_BITS), sizeof ends[x]);
    for (int x = 0; x < count; x++)
        values[x] = interpolate(ends[x], 0, (float)(places[x] & ((1 << FRACTION_BITS) - 1)) / (1 << FRACTION_BITS));
}

/* Each channel through a 1D LUT. The number is -1 to mirror it below zero, or 0. */
KERNEL(curve) {
    float mirror = kernel->numbers[0], found[RUN];
    for (int index = 0; index < 3; index++) EACH_RUN {
        float *value = row->channel[index] + start;
        for (int x = 0; x < count; x++) found[x] = fabsf(value[x]);
        look_up(kernel->arrays[0], found, count);
        for (int x = 0; x < count; x++) value[x] = found[x] * (value[x] < 0 ? mirror : 1);
    }
}

/* HLG's OOTF or its inverse: a gain by luminance. The numbers are its weights, and the limit of the largest channel. */
KERNEL(luminance_gain) {
    float n[4], gain[RUN];
    memcpy(n, kernel->numbers, sizeof n);
    EACH_RUN {
        CHANNELS_FROM(start);
        for (int x = 0; x < count; x++) gain[x] = dot(n, COLOUR(x));
        look_up(kernel->arrays[0], gain, count);
        for (int x = 0; x < count; x++) STORE(x, scaled(COLOUR(x), lesser(gain[x], n[3] / greater(top_of(COLOUR(x)), 1e-6f))));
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
#define LOW(edges, at) (const int32_t[]){edges[0] at & 0xffff, edges[1] at & 0xffff, edges[2] at & 0xffff}
#define HIGH(edges, at) (const int32_t[]){edges[0] at >> 16, edges[1] at >> 16, edges[2] at >> 16}

/* Tetrahedral interpolation. Seen along blue, a tetrahedron is a triangle: from the cell's corner, along red or green,
 * to the opposite corner. The two nodes of an edge along blue are neighbours in memory, so three loads fetch all four
 * vertices. The loads have loops of their own, so that the processor keeps many in flight and the rest is vectorised. */
KERNEL(lut3d) {
    const Domain domain = *(const Domain *)kernel->numbers;
    const int32_t *entries = kernel->arrays[0];
    const uint16_t *firsts = kernel->arrays[1];
    const uint32_t *pairs = kernel->arrays[2];
    EACH_RUN {
        CHANNELS_FROM(start);
        float weight[5][RUN];
        int32_t entry[RUN], edge[3][RUN];
        uint32_t words[3][RUN], ends[3][RUN][2];
        for (const struct Line *line = row->coming; line < row->coming + row->lines; line++)
            for (int at = (int)(line->bytes_per_sample * (float)start); at < (int)(line->bytes_per_sample * (float)(start + count)); at += 64)
                PREFETCH(line->address + at); /* a little in each run, so that memory delivers while the processor works */
        if (domain.low > 0 || domain.high < domain.side) find_blocks(&domain, 1, red, green, blue, entry, count);
        else find_blocks(&domain, 0, red, green, blue, entry, count);
        for (int x = 0; x < count; x++) entry[x] = entries[entry[x]];
        for (int x = 0; x < count; x++) {
            const float cells = (float)(entry[x] & ((1 << CELL_BITS) - 1)), step = cells + 1;
            Colour at = scaled(COLOUR(x), cells), cell = {(float)(int32_t)at.r, (float)(int32_t)at.g, (float)(int32_t)at.b};
            float r = at.r - cell.r, g = at.g - cell.g, b = at.b - cell.b, high = greater(r, g), low = lesser(r, g);
            edge[0][x] = (entry[x] >> CELL_BITS) + (int32_t)((cell.r * step + cell.g) * step + cell.b);
            edge[1][x] = edge[0][x] + (int32_t)(step + (float)(r > g) * (step * cells));
            edge[2][x] = edge[0][x] + (int32_t)(step * step + step);
            weight[0][x] = high - low, weight[1][x] = low; /* the second edge's share, and the third's */
            weight[2][x] = b - lesser(high, b), weight[3][x] = lesser(high, b) - lesser(low, b); /* each head's share */
            weight[4][x] = lesser(low, b);
        }
        if (row->first == 0) {
            for (int x = 0; x < count; x++)
                for (int k = 0; k < 3; k++) memcpy(&words[k][x], firsts + edge[k][x], 4);
            for (int x = 0; x < count; x++) red[x] = blend(LOW(words, [x]), HIGH(words, [x]), weight, x) * (1.0f / 0xffff);
        }
        if (row->end == 3) {
            for (int x = 0; x < count; x++)
                for (int k = 0; k < 3; k++) memcpy(ends[k][x], pairs + edge[k][x], 8);
            for (int x = 0; x < count; x++) {
                green[x] = (blend(LOW(ends, [x][0]), LOW(ends, [x][1]), weight, x) - domain.pair_zero) * domain.pair_unit;
                blue[x] = (blend(HIGH(ends, [x][0]), HIGH(ends, [x][1]), weight, x) - domain.pair_zero) * domain.pair_unit;
            }
        }
    }
}
