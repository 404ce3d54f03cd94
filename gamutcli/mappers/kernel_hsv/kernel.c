/* kernel-hsv on rows of linear light. Each function is the twin of the one of that name in equations.py, which has the
 * reasons and the paper's section numbers; the two kernels are Passes.survey and Passes.apply. */
#include "rows.h"

enum { KERNELS = 6, HUES_PER_SECTOR = 512, RUN = 32 };
static const float TINY = 1e-12f, DRIVE_GAMMA = 2.2f;

typedef struct {
    float matrix[9], ceiling, knee, identity, protect, extension_rho, reduction_rho; /* equations.Constants */
    float pull_spacing, half_step, overshoot_share, least_overshoot, steepest_drop, protect_scale, protect_rate, grey_guard;
    float reduces, extends, has_shares, side, down, across; /* the last three are of the cells */
} Constants;

INLINE float power(float x, float exponent) { return fast_exp2(exponent * fast_log2(greater(x, TINY))); }
INLINE float middle_of(Colour c) { return greater(lesser(c.r, c.g), lesser(greater(c.r, c.g), c.b)); }
INLINE Colour plus(Colour c, float white) { return (Colour){c.r + white, c.g + white, c.b + white}; }
INLINE Colour either(int first, Colour a, Colour b) { return (Colour){first ? a.r : b.r, first ? a.g : b.g, first ? a.b : b.b}; }

INLINE float shortfall(float channel, float top) {
    return greater(1 - power((greater(channel, 0) + TINY) / (greater(top, 0) + TINY), 1 / DRIVE_GAMMA), 0);
}

INLINE float by_hue(const float *lut, Colour c, float level, float middle) {
    float top = top_of(c), turn = clamp(1 - middle / (level + TINY), 0, 1);
    float as_red = c.g > c.b ? turn : 6 - turn, as_green = c.b > c.r ? 2 + turn : 2 - turn;
    float as_blue = c.r > c.g ? 4 + turn : 4 - turn, not_red = c.g == top ? as_green : as_blue;
    float place = (c.r == top ? as_red : not_red) * HUES_PER_SECTOR;
    return interpolate(lut, within((int32_t)place, 6 * HUES_PER_SECTOR), place - (float)(int32_t)place);
}

INLINE float corrected(float top, float gain, float knee) {
    float root = 2 * sqrtf(greater(top * lesser(knee, top), 0)) - knee, compressed = gain * (top > knee ? root : top);
    float middle = 0.5f * (compressed + lesser(knee, compressed)), expanded = middle * middle / knee;
    return compressed > knee ? expanded : compressed;
}

INLINE Colour resaturate(Colour c, float level, float middle, float ratio, float rho, float knee) {
    float top = top_of(c), bottom = bottom_of(c), high = corrected(top, power(ratio, -rho * DRIVE_GAMMA), knee);
    float between = high * power(1 - ratio * middle, DRIVE_GAMMA), low = high * power(1 - ratio * level, DRIVE_GAMMA);
    Colour rest = {c.r == bottom ? low : between, c.g == bottom ? low : between, c.b == bottom ? low : between};
    return either(ratio == 1, c, (Colour){c.r == top ? high : rest.r, c.g == top ? high : rest.g, c.b == top ? high : rest.b});
}

INLINE float iterated_drop(const Constants *k, float level, float needed, const float *remainders, ptrdiff_t pitch) {
    float rises[KERNELS], drop = 0, place = 0, reached = 0;
    for (int n = 0; n < KERNELS; n++) {
        rises[n] = greater((float)(n + 1) * k->pull_spacing * level - remainders[n * pitch] - drop, 0);
        place += clamp((needed - drop) / (rises[n] + TINY), 0, 1);
        drop += rises[n];
    }
    place += (1 - place * k->pull_spacing) * (1 - place * k->pull_spacing) * k->half_step;
    for (int n = 0; n < KERNELS; n++) reached += clamp(place - (float)n, 0, 1) * rises[n];
    return needed + lesser(greater(reached - needed, k->least_overshoot), k->overshoot_share * needed);
}

INLINE Colour settle(Colour c) {
    float top = greater(top_of(c), 0), under = lesser(bottom_of(c), 0), scale = top / (top - under + TINY);
    return scaled(plus(c, -under), under < 0 ? scale : 1);
}

/* In short loops, which keep more pixels in flight than one long one does. */
INLINE void reduce(const Constants *k, const float *restrict boundary, float *restrict red, float *restrict green,
                   float *restrict blue, const float *restrict remainders, ptrdiff_t pitch) {
    float level[RUN], middle[RUN], limit[RUN], ratio[RUN];
#define LIFTED(x) plus(COLOUR(x), -lesser(bottom_of(COLOUR(x)), 0))
    for (int x = 0; x < RUN; x++) level[x] = shortfall(bottom_of(LIFTED(x)), top_of(LIFTED(x)));
    for (int x = 0; x < RUN; x++) middle[x] = shortfall(middle_of(LIFTED(x)), top_of(LIFTED(x)));
    for (int x = 0; x < RUN; x++) limit[x] = by_hue(boundary, LIFTED(x), level[x], middle[x]);
    for (int x = 0; x < RUN; x++) {
        float beyond = greater(-bottom_of(convert(k->matrix, LIFTED(x))), 0) / (top_of(LIFTED(x)) + TINY);
        float needed = lesser(greater(level[x] - limit[x], 0), k->steepest_drop * beyond);
        float drop = lesser(iterated_drop(k, level[x], needed, remainders + x, pitch), needed + 0.5f * limit[x]);
        ratio[x] = bottom_of(convert(k->matrix, COLOUR(x))) < 0 ? 1 - drop / (level[x] + TINY) : 1;
    }
    for (int x = 0; x < RUN; x++) {
        Colour moved = resaturate(LIFTED(x), level[x], middle[x], ratio[x], k->reduction_rho, k->knee);
        STORE(x, plus(moved, lesser(bottom_of(COLOUR(x)), 0)));
    }
}

INLINE void extend(const Constants *k, float *restrict red, float *restrict green, float *restrict blue,
                   const float *restrict remainder, const float *restrict share) {
    float level[RUN], middle[RUN], ratio[RUN];
    for (int x = 0; x < RUN; x++) level[x] = shortfall(bottom_of(COLOUR(x)), top_of(COLOUR(x)));
    for (int x = 0; x < RUN; x++) middle[x] = shortfall(middle_of(COLOUR(x)), top_of(COLOUR(x)));
    for (int x = 0; x < RUN; x++) {
        float s = level[x], logistic = 1 + k->protect * k->protect_scale * fast_exp2(k->protect_rate * s);
        float rise = greater((k->identity - 1) * s + remainder[x], 0) / (logistic * logistic);
        ratio[x] = greater(1 + share[x] * lesser(rise, lesser(k->grey_guard * s * s, 1 - s)) / (s + TINY), 1);
    }
    for (int x = 0; x < RUN; x++) STORE(x, resaturate(COLOUR(x), level[x], middle[x], ratio[x], k->extension_rho, k->knee));
}

/* Cells.enlarge, for one row. Each cell is written in whole vectors, and overwrites the overhang of the one before. */
static void enlarge(const Constants *k, const float *nodes, const Row *row, float *restrict out) {
    const int side = (int)k->side, across = (int)k->across, step = row->step_x, y = row->y * row->step_y;
    const float *above = nodes + y / side * (across + 1), *below = above + across + 1, down = (float)(y % side) / k->side;
    for (int cell = 0, x = 0; cell < across; cell++) {
        float left = above[cell] + down * (below[cell] - above[cell]);
        float slope = (above[cell + 1] + down * (below[cell + 1] - above[cell + 1]) - left) / k->side;
        const int end = ((cell + 1) * side + step - 1) >> (step - 1); /* a step is 1 or 2 */
        for (; x < end && x < row->width; x += 8)
            for (int n = 0; n < 8; n++) out[x + n] = left + slope * (float)((x + n) * step - cell * side);
        x = end;
    }
}

/* arrays[0] gets the sums, with the shape (surveys, height, across). */
KERNEL(kernel_hsv_survey) {
    const Constants k = *(const Constants *)kernel->numbers;
    const int width = row->width, side = (int)k.side, across = (int)k.across;
    float *restrict level = row->spare, *sums = (float *)kernel->arrays[0] + (ptrdiff_t)row->y * across;
    CHANNELS;
    for (int in_target = !k.reduces; in_target <= (int)k.extends; in_target++, sums += (ptrdiff_t)row->height * across) {
        for (int x = 0; x < width; x++) {
            Colour c = either(in_target, convert(k.matrix, COLOUR(x)), COLOUR(x));
            level[x] = shortfall(bottom_of(c), top_of(c));
        }
        for (int cell = 0, x = 0; cell < across; cell++) {
            float sum = 0;
            for (; x < (cell + 1) * side && x < width; x++) sum += level[x];
            sums[cell] = sum;
        }
    }
}

/* The arrays are the remainders, the gamut boundary and the shares of extension. The last run overhangs the row. */
KERNEL(kernel_hsv_apply) {
    const Constants k = *(const Constants *)kernel->numbers;
    const float *restrict shares = kernel->arrays[2];
    const int count = (k.reduces ? KERNELS : 0) + (int)k.extends, nodes = ((int)k.down + 1) * ((int)k.across + 1);
    for (int n = 0; n < count; n++) enlarge(&k, (const float *)kernel->arrays[0] + n * nodes, row, row->spare + n * row->pitch);
    for (int index = 0; index < 3; index++) memset(row->channel[index] + row->width, 0, RUN * sizeof(float));
    for (int start = 0; start < row->width; start += RUN) {
        CHANNELS_FROM(start);
        float share[RUN];
        int outside = 0;
        for (int x = 0; x < RUN; x++) share[x] = 1, outside |= bottom_of(convert(k.matrix, COLOUR(x))) < 0;
        for (int x = 0; x < (k.extends && k.has_shares ? RUN : 0); x++)
            share[x] = by_hue(shares, COLOUR(x), top_of(COLOUR(x)) - bottom_of(COLOUR(x)), top_of(COLOUR(x)) - middle_of(COLOUR(x)));
        if (outside && k.reduces) reduce(&k, kernel->arrays[1], red, green, blue, row->spare + start, row->pitch);
        for (int x = 0; x < RUN; x++) STORE(x, settle(convert(k.matrix, COLOUR(x))));
        if (k.extends) extend(&k, red, green, blue, row->spare + (count - 1) * row->pitch + start, share);
        for (int x = 0; x < RUN; x++) STORE(x, scaled(COLOUR(x), 1 / greater(top_of(COLOUR(x)) / k.ceiling, 1)));
    }
}
