/* A sweep takes each row from the source's codes, through the kernels, to the target's codes, within the cache.
 * media/sweep.py fills these structs. The NumPy twin is media/planes.py. */
#include "rows.h"

enum { KEEP, DOUBLE, HALVE, DITHER_SIDE = 64, MARGIN = 32 };

typedef struct {
    char *address;
    ptrdiff_t stride;
    const int32_t *places; /* the rows that make each row of a plane that is read, `taps` of them */
    const float *weights;
    int taps, width, size, resize;  /* `size` is of a sample, in bytes */
    float zero, scale, top, offset; /* three codes, and the place of the first chroma sample */
} Plane;

typedef struct {
    Plane sources[3], sinks[3];
    const float *dither;
    int width, height, step_x, step_y, first_read, first_written, end_written;
} Sweep;

INLINE float code(const char *line, int size, int x) {
    return size == 1 ? ((const uint8_t *)line)[x] : size == 2 ? ((const uint16_t *)line)[x] : ((const float *)line)[x];
}

/* One row, filtered down the columns. Zero is taken off first, so that a grey has no chroma at all. */
INLINE void read_row(const Plane *plane, int size, int y, float *restrict out) {
    const int32_t *places = plane->places + (ptrdiff_t)y * plane->taps;
    const float *weights = plane->weights + (ptrdiff_t)y * plane->taps, zero = plane->zero, unit = 1 / plane->scale;
    const int width = plane->width;
    for (int tap = 0; tap < plane->taps; tap += 2) {
        const int next = tap + 1 < plane->taps ? tap + 1 : tap;
        const char *a = plane->address + places[tap] * plane->stride, *b = plane->address + places[next] * plane->stride;
        const float of_a = weights[tap] * unit, of_b = next > tap ? weights[next] * unit : 0;
        if (!next)
            for (int x = 0; x < width; x++) out[x] = (code(a, size, x) - zero) * of_a;
        else if (!tap)
            for (int x = 0; x < width; x++) out[x] = (code(a, size, x) - zero) * of_a + (code(b, size, x) - zero) * of_b;
        else
            for (int x = 0; x < width; x++) out[x] += (code(a, size, x) - zero) * of_a + (code(b, size, x) - zero) * of_b;
    }
}

INLINE void write_row(const Plane *plane, int size, int y, const float *restrict in, const float *restrict dither) {
    char *line = plane->address + y * plane->stride;
    const float scale = plane->scale, zero = plane->zero + 0.5f, top = plane->top;
    for (int start = 0; start < plane->width; start += DITHER_SIDE, in += DITHER_SIDE, line += DITHER_SIDE * size)
        for (int x = 0, count = plane->width - start < DITHER_SIDE ? plane->width - start : DITHER_SIDE; x < count; x++) {
            int32_t value = (int32_t)clamp(in[x] * scale + zero + dither[x], 0, top);
            if (size == 1) ((uint8_t *)line)[x] = (uint8_t)value;
            else ((uint16_t *)line)[x] = (uint16_t)value;
        }
}

/* The filters of media/chroma.py across a row, for chroma of half the width. Each end is repeated beyond it. */
static void resize_row(const Plane *plane, int width, float *restrict in, float *restrict out) {
    const float late = plane->offset / 2;
    in[-1] = in[0], in[width] = in[width + 1] = in[width - 1];
    if (plane->resize == DOUBLE)
        for (ptrdiff_t x = 0; x < width; x++) {
            out[2 * x] = in[x] + (in[x - 1] - in[x]) * late;
            out[2 * x + 1] = in[x] + (in[x + 1] - in[x]) * (0.5f - late);
        }
    else
        for (ptrdiff_t x = 0; x < (width + 1) / 2; x++) {
            const float *at = in + 2 * x, here = at[0];
            float sides = (at[-1] - here) * (0.25f - late / 2) + (at[1] - here) * (0.25f + late / 2);
            out[x] = here + sides + (at[2] - here) * (late / 2);
        }
}

INLINE void expect(Row *row, const Plane *plane, int y) {
    row->coming[row->lines++] = (struct Line){plane->address + y * plane->stride, (float)(plane->width * plane->size) / (float)row->width};
}

EXPORT void sweep_rows(const Sweep *sweep, const Kernel *kernels, int count, int top, int bottom, float *scratch,
                       ptrdiff_t pitch) {
    float *start = scratch + MARGIN;
    Row row = {{start, start + pitch, start + 2 * pitch}, start + 3 * pitch, pitch, sweep->width, 0, 0,
               sweep->step_x, sweep->step_y, 0, 3, 0, {{0, 0}}};
    for (int y = top; y < bottom; y++, row.lines = 0) {
        for (int index = sweep->first_read; index < 3; index++) {
            const Plane *plane = sweep->sources + index;
            float *out = plane->resize ? row.spare : row.channel[index];
            if (plane->size == 1) read_row(plane, 1, y, out);
            else if (plane->size == 2) read_row(plane, 2, y, out);
            else read_row(plane, 4, y, out);
            if (plane->resize) resize_row(plane, plane->width, out, row.channel[index]);
            const int32_t *last = plane->places + ((ptrdiff_t)y + 1) * plane->taps - 1; /* the lowest row that was read */
            for (int n = 1; n <= 3 && y + 1 < bottom && *last + n <= last[plane->taps]; n++) expect(&row, plane, *last + n);
        }
        for (int index = sweep->first_written; index < sweep->end_written; index++) expect(&row, sweep->sinks + index, y);
        for (const Kernel *kernel = kernels; kernel < kernels + count; kernel++) {
            const int field = kernel->field, is_last = kernel + 1 == kernels + count;
            row.y = field < 0 ? y : y / 2, row.height = field < 0 ? sweep->height : (sweep->height + 1 - field) / 2;
            row.first = is_last ? sweep->first_written : 0, row.end = is_last ? sweep->end_written : 3;
            if (field < 0 || field == y % 2) kernel->run(kernel, &row);
        }
        for (int index = sweep->first_written; index < sweep->end_written; index++) {
            const Plane *plane = sweep->sinks + index;
            const float *in = plane->resize ? row.spare : row.channel[index];
            if (plane->resize) resize_row(plane, sweep->width, row.channel[index], row.spare);
            if (plane->size == 1) write_row(plane, 1, y, in, sweep->dither + y % DITHER_SIDE * DITHER_SIDE);
            else if (plane->size == 2) write_row(plane, 2, y, in, sweep->dither + y % DITHER_SIDE * DITHER_SIDE);
            else memcpy(plane->address + y * plane->stride, in, sizeof *in * (size_t)plane->width);
        }
    }
}

/* How many of build.py's wider builds this processor and its system can run. */
EXPORT int vector_level(void) {
#if defined(__x86_64__) && defined(__GNUC__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return 1 + (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"));
#else
    return 0;
#endif
}
