/* From R'G'B' to each cell's distance outside a gamut, in the first channel. The twin is Boundary.distance within
 * Noise.bounds; plane_check.py makes the arguments. */
#include "rows.h"

enum { RUN = 256 };

typedef struct { float matrix[9], reach[9], luminance[3], tolerance, dark, exponent, ceiling, per_unit, origin, last; } Limits;

/* arrays[0] has the shape (3, entries, 3): each channel's light, then the middle and half the width of its bounds. */
KERNEL(gamut_distance) {
    const Limits k = *(const Limits *)kernel->numbers;
    EACH_RUN {
        float found[3][3][RUN], gain[2][RUN], *restrict distance = row->channel[0] + start;
#define FOUND(kind) ((Colour){found[0][kind][x], found[1][kind][x], found[2][kind][x]})
        for (int index = 0; index < 3; index++) {
            const float *lut = (const float *)kernel->arrays[0] + index * 3 * ((int)k.last + 1);
            int32_t entry[RUN];
            for (int x = 0; x < count; x++) entry[x] = 3 * (int32_t)clamp(row->channel[index][start + x] * k.per_unit + k.origin, 0, k.last);
            for (int x = 0; x < count; x++)
                for (int kind = 0; kind < 3; kind++) found[index][kind][x] = lut[entry[x] + kind];
        }
        for (int x = 0; x < count; x++) gain[0][x] = gain[1][x] = k.ceiling;
        for (int x = 0; x < (k.ceiling && k.exponent ? count : 0); x++) { /* HLG's OOTF, which only the ceiling feels */
            gain[0][x] = fast_exp2(k.exponent * fast_log2(greater(dot(k.luminance, FOUND(0)), 1e-20f)));
            gain[1][x] = fast_exp2(k.exponent * fast_log2(greater(dot(k.luminance, FOUND(1)) - dot(k.luminance, FOUND(2)), 1e-20f)));
        }
        for (int x = 0; x < count; x++) {
            Colour rgb = convert(k.matrix, FOUND(0)), mid = convert(k.matrix, FOUND(1)), reach = convert(k.reach, FOUND(2));
            float least = bottom_of(rgb), most = top_of(rgb), size = greater(most, -least), under = -least / greater(size, k.dark);
            float best_least = bottom_of((Colour){mid.r + reach.r, mid.g + reach.g, mid.b + reach.b});
            float best_most = top_of((Colour){mid.r - reach.r, mid.g - reach.g, mid.b - reach.b}), over = most * gain[0][x] - 1;
            distance[x] = greater(best_least < -k.tolerance * size ? under : 0, best_most * gain[1][x] > 1 + k.tolerance ? over : 0);
        }
    }
}
