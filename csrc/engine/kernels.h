/* The engine's inner loops. kernels/ is compiled once per instruction set into a table of them. */
#pragma once
#include "quilt.h"

/* One pass of a transform: `groups` runs of `radix * span` points, each with radix - 1 twiddles. */
typedef struct {
    int radix, groups, span;
    const float *twiddles; /* real, imaginary, real, ... */
} fft_pass;

typedef struct {
    int size, pass_count;
    fft_pass passes[16];
} fft_plan;

/* A real tile of 2n x m is transformed as n x m complex points: row j + n is the imaginary part of
 * row j. A spectrum is n / lanes strips, each m complex vectors, in no particular order. */
typedef struct {
    fft_plan down, across; /* sizes n and m, both multiples of the lane count */
} tile_plan;

/* A rectangle of the target, for exact sums over the interleaved source. */
typedef struct {
    size_t offset;          /* of its corner from a candidate's, in source bytes */
    int rows, stride;       /* stride: samples in a row, padded to a multiple of 16 */
    const int16_t *samples; /* rows x stride */
    const int16_t *inside;  /* one row: -1 for the samples that count, else 0 */
    int counted;            /* samples that count in a row */
    uint64_t weight;
} exact_rect;

typedef struct {
    const uint8_t *samples; /* what candidate (0, 0) has at the probed place */
    uint8_t value[64];      /* what the target has there, repeated */
} probe;
enum { PROBES = 12, DISTANCE_RUN = 32 };

/* A box of the target, for a lower bound: weight * (sums[candidate] - target)^2. */
typedef struct {
    const float *sums;
    float target, weight;
} box;

/* The distinct neighbourhoods of one level, projected on their principal axes, in a tree of boxes.
 * Arrays of vectors have one member in each lane. */
enum { AXES = 16, BOX_AXES = 8, MOST_DEPTH = 16 };
typedef struct {
    int count, bytes;              /* bytes: of a neighbourhood, padded to a multiple of 64 */
    const uint8_t *neighbourhoods; /* in the tree's order, as are the next two */
    const int *places;             /* each one's first index in the level */
    const float *leaves;           /* AXES vectors for each leaf; unused lanes are infinite */
    /* Nodes, from those just above the leaves up: a low and a high vector for each box axis. */
    const float *nodes[MOST_DEPTH];
    int depth;
    const float *axes; /* AXES floats for each sample of a neighbourhood */
    int samples;
    float slack; /* rounding adds at most this to the distance between two projections */
} neighbour_tree;

/* An error above a place, so that the lesser of two is the better match, ties included. */
typedef uint64_t ranked_match;

typedef struct {
    int lanes;

    /* The spectrum of a tile that is zero outside rows x cols. `cols` is a multiple of lanes, and
     * `work` has room for the longer of the two transforms. */
    void (*transform)(qb_context *, const tile_plan *, const float *values, int rows, int cols,
                      float *spectrum, float *work);
    /* Sums source times conjugate target over `planes` spectra, inverts across, and writes the
     * first `strips` column strips, each n complex vectors. */
    void (*correlate)(qb_context *, const tile_plan *, const float *const *source,
                      const float *const *target, int planes, int strips, float *columns,
                      float *work);
    /* Inverts one column strip, writes energy - 2 * correlation, and returns the least. */
    float (*finish_strip)(qb_context *, const tile_plan *, float *column, const float *energy,
                          int rows, float *errors);
    /* Adds each candidate's penalty to a strip's errors. `cols` counts the source's candidates. */
    void (*penalise_strip)(qb_context *, float *errors, int rows, qb_penalties, qb_point corner,
                           int cols);
    /* Makes a strip's errors infinite where they are not allowed, and returns the least. */
    float (*mask_strip)(qb_context *, float *errors, int rows, qb_set allowed, qb_point corner);
    /* Adds a strip's candidates with low < error <= high to `set`. */
    void (*mark_strip)(qb_context *, const float *errors, int rows, float low, float high,
                       qb_set set, qb_point corner);

    /* The exact error, or a partial sum above `limit`. It reads up to 15 bytes past a row. */
    uint64_t (*exact_error)(qb_context *, const uint8_t *candidate, size_t stride,
                            const exact_rect *, int rect_count, uint64_t limit);
    /* Of `words` * 64 candidates from `offset` on, keeps those that match all PROBES probes. */
    void (*match_probes)(qb_context *, const probe *, size_t offset, const uint64_t *allowed,
                         uint64_t *matches, size_t words);
    /* Clears the bits where a and b differ. */
    void (*keep_equal)(qb_context *, const uint8_t *a, const uint8_t *b, uint64_t *bits,
                       size_t words);
    /* Of 64 candidates from `offset` on, keeps the `alive` whose bound is at most `limit`. Adds
     * the work that it did to `vectors`. */
    uint64_t (*keep_below)(qb_context *, const box *, int box_count, size_t offset, uint64_t alive,
                           float limit, uint64_t *vectors);

    /* Adds a row of `width` pixels' distances to the sums of DISTANCE_RUN neighbouring candidates.
     */
    void (*add_distances)(qb_context *, const uint8_t *const *planes, size_t offset,
                          const uint8_t *target, int width, int channels, const int *weights,
                          uint64_t *sums);
    /* Copies every `channels`-th sample, and returns their sum. */
    uint64_t (*copy_channel)(qb_context *, const uint8_t *samples, int channels, size_t count,
                             uint8_t *plane);
    /* A variant's `cut`, for strips whose costs stay below INT32_MAX. */
    void (*cut)(qb_context *, const qb_strip *, int *path);

    /* Writes a neighbourhood's AXES coordinates. */
    void (*project)(qb_context *, const neighbour_tree *, const uint8_t *neighbourhood,
                    float *coordinates);
    /* The best match in the tree. `seeds` are members to try first. */
    ranked_match (*nearest)(qb_context *, const neighbour_tree *, const uint8_t *neighbourhood,
                            const int seeds[QB_PIXEL_HINTS]);
} kernel_table;

extern const kernel_table kernels_portable, kernels_avx2, kernels_avx512;

static inline const kernel_table *best_kernels(const qb_context *context) {
#ifdef __x86_64__
    if (context->cpu & QB_AVX512)
        return &kernels_avx512;
    if (context->cpu & QB_AVX2)
        return &kernels_avx2;
#endif
    (void)context;
    return &kernels_portable;
}
