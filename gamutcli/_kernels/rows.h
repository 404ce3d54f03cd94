/* What every kernel shares. A kernel changes one row of three float channels in place.
 *
 * This is plain C99 in loops that a compiler vectorises. build.py compiles it once for each vector width. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif
#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define INLINE static inline
#define PREFETCH(address) (void)(address)
#endif

typedef struct {
    float *channel[3];
    float *spare; /* seven more rows, `pitch` floats apart. Each row has 32 floats to spare at either end. */
    ptrdiff_t pitch;
    int width, height, y; /* in the grid that is swept: the pixels or the chroma samples, of the frame or a field */
    int step_x, step_y;   /* pixels from one sample of that grid to the next */
    int first, end;       /* the channels that will be written; the last kernel may skip the others */
    int lines;            /* of the planes, that the sweep reads or writes next; a kernel may prefetch them as it goes */
    struct Line { const char *address; float bytes_per_sample; } coming[12];
} Row;

typedef struct Kernel {
    void (*run)(const struct Kernel *, const Row *);
    const float *numbers;
    void *arrays[4];
    int field; /* 0 or 1 to run on that field's rows alone, else -1 */
} Kernel;

#define KERNEL(name) EXPORT void name(const Kernel *kernel, const Row *row)
#define CHANNELS_FROM(x) \
    float *restrict red = row->channel[0] + (x), *restrict green = row->channel[1] + (x), *restrict blue = row->channel[2] + (x)
#define CHANNELS CHANNELS_FROM(0)
#define EACH_RUN for (int start = 0, count; (count = within(row->width - start, RUN)) > 0; start += RUN)

typedef struct { float r, g, b; } Colour;
#define COLOUR(x) ((Colour){red[x], green[x], blue[x]})
#define STORE(x, colour) do { Colour new_ = colour; red[x] = new_.r, green[x] = new_.g, blue[x] = new_.b; } while (0)

/* No kernel is given a NaN or an infinity: float planes are checked first, and `Kernel.of` makes its numbers finite. */
INLINE float lesser(float a, float b) { return a < b ? a : b; }
INLINE float greater(float a, float b) { return a > b ? a : b; }
INLINE float clamp(float x, float low, float high) { return lesser(greater(x, low), high); }
INLINE int32_t within(int32_t x, int32_t last) { return x < 0 ? 0 : x > last ? last : x; }
INLINE float top_of(Colour c) { return greater(greater(c.r, c.g), c.b); }
INLINE float bottom_of(Colour c) { return lesser(lesser(c.r, c.g), c.b); }
INLINE float dot(const float *w, Colour c) { return w[0] * c.r + w[1] * c.g + w[2] * c.b; }
INLINE Colour convert(const float *m, Colour c) { return (Colour){dot(m, c), dot(m + 3, c), dot(m + 6, c)}; }
INLINE Colour scaled(Colour c, float gain) { return (Colour){c.r * gain, c.g * gain, c.b * gain}; }
INLINE int32_t bits_of(float x) { int32_t bits; memcpy(&bits, &x, 4); return bits; }
INLINE float from_bits(int32_t bits) { float x; memcpy(&x, &bits, 4); return x; }
INLINE float interpolate(const float *lut, int at, float part) { return lut[at] + part * (lut[at + 1] - lut[at]); }

INLINE float polynomial(const float *terms, int count, float x) {
    float sum = terms[0];
    for (int term = 1; term < count; term++) sum = sum * x + terms[term];
    return sum;
}

/* For x above zero, to 2e-7: the series of atanh, on a mantissa between the square roots of 1/2 and 2. */
INLINE float fast_log2(float x) {
    int32_t stops = (bits_of(x) - 0x3f3504f3) >> 23;
    float mantissa = from_bits(bits_of(x) - stops * (1 << 23)), t = (mantissa - 1) / (mantissa + 1), u = t * t;
    return (float)stops + t * (2.88539008f + u * (0.96179669f + u * (0.57707802f + u * 0.41219858f)));
}

/* To 2e-7 of the result: Taylor's series around the nearest whole stop. */
INLINE float fast_exp2(float x) {
    x = clamp(x, -120, 120);
    int32_t biased = (int32_t)(x + 127.5f);
    float t = x - (float)(biased - 127), tail = 0.00961813f + t * (0.00133336f + t * 0.00015404f);
    return from_bits(biased << 23) * (1 + t * (0.69314718f + t * (0.24022651f + t * (0.05550411f + t * tail))));
}
