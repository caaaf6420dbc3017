/* The engine's inner loops. kernels/ is compiled once per instruction set into a table of them. */
#pragma once
#include "quilt.h"

enum { MAX_CHANNELS = 16 };

static inline int whole_vectors(int count, int lanes) {
    return qb_ceil_div(count, lanes) * lanes;
}

/* A plane's value is the sum of factors times samples less their centres, over some channels. In
 * the source's spectra it counts as 0 if it lies beyond the reach. */
typedef struct {
    int first_channel, channels;
    float factors[4], centre[4], reach;
} plane_recipe;

/* A part of a picture that has a plane for each channel. A vector may be read past each row. */
typedef struct {
    const uint8_t *const *planes;
    size_t offset, stride;
} sample_planes;

/* The sums of weight * value^2, and of (weight * value)^2. So many terms at a time are summed as
 * floats. */
enum { FLOAT_TERMS = 64 };
typedef struct {
    double energy, weighted;
} plane_energy;

/* A rectangle in an integral image: candidate (0, 0)'s first corner, and the way to the others. */
typedef struct {
    const uint32_t *first;
    size_t down, across;
    float weight;
} box_corners;

/* The spectra whose products are summed. */
typedef struct {
    int planes, cols;   /* the target's */
    bool are_halved;    /* the source's are half floats */
    bool is_unfinished; /* the target is not yet transformed across; never with half floats */
    bool is_far;        /* their columns are read only when they have left the caches */
    int first, count;   /* of their strips. The target has no others. */
    const void *source[MAX_CHANNELS];
    const float *const *target;
} factors;

/* Memory that will soon be read. Transforms fetch a little of it at a time, while they compute. */
typedef struct {
    const char *next, *end;
} lookahead;

/* What a butterfly's points but the first are multiplied by: real and imaginary parts. */
typedef struct {
    float parts[3][2];
} twiddles;

/* One pass of a transform: `groups` runs of `radix * span` points. */
typedef struct {
    int radix, groups, span;
    const twiddles *forward, *inverse; /* for each group, and for each place in a span */
} fft_pass;

typedef struct {
    int size, pass_count;
    fft_pass passes[16];
} fft_plan;

/* Where the transform of `filled` points and then zeros starts. The passes before only repeat its
 * first `period` points, so they are left out. */
typedef struct {
    int pass, period;
    bool is_half_empty; /* and its pass has radix 4, and two more after it */
} fft_start;

/* Across, a shorter period would leave too little to do between calls. */
enum { SHORTEST_RUN = 32 };
static inline fft_start start_for(const fft_plan *plan, int filled, int shortest) {
    fft_start start = {0, plan->size, false};
    while (plan->passes[start.pass].span >= qb_max(filled, shortest))
        start.period = plan->passes[start.pass++].span;
    start.is_half_empty =
        plan->passes[start.pass].radix == 4 && start.period >= 64 && 2 * filled <= start.period;
    return start;
}

/* A real tile of 2n x m is transformed as n x m complex points: row j + n is the imaginary part of
 * row j. A spectrum is n / lanes strips, each m complex vectors, in no particular order. */
typedef struct {
    fft_plan down, across; /* sizes n and m, both multiples of the lane count */
    const float
        *untwist; /* for each of 2n rows, the shares of a real and an imaginary part that give it */
} tile_plan;

/* A rectangle of the target, for exact sums over the interleaved source. */
typedef struct {
    size_t offset;          /* of its corner from a candidate's, in source bytes */
    int rows, stride;       /* stride: samples in a row, padded to a multiple of 4 * lanes */
    const uint8_t *samples; /* rows x stride */
    const uint8_t *inside;  /* one row: 255 for the samples that count, else 0 */
    int counted;            /* samples that count in a row */
    uint64_t weight;
} exact_rect;

/* The same for dot products, in whatever form `sum` takes it. */
typedef struct product_rect {
    size_t offset;
    int rows, stride, counted;
    const int8_t *samples;
    /* Of source * (target - 128), modulo 2^32. It reads what exact_error does. */
    uint32_t (*sum)(qb_context *, const uint8_t *candidate, size_t stride,
                    const struct product_rect *);
} product_rect;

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
enum { AXES = 16, BOX_AXES = 8, MOST_DEPTH = 16, SWEPT_AT_ONCE = 4 };
typedef struct {
    int count, bytes;              /* bytes: of a neighbourhood, padded to a multiple of 64 */
    const uint8_t *neighbourhoods; /* in the tree's order, as are the next two */
    const int *places;             /* each one's first index in the level */
    const float *leaves;           /* AXES vectors for each leaf; unused lanes are infinite */
    const int16_t *short_leaves;   /* in their place, for a tree that a visitor walks; unused lanes
                                      repeat a member */
    /* Nodes, from those just above the leaves up: a low and a high vector for each box axis. */
    const float *nodes[MOST_DEPTH];
    int depth;
    const float *axes; /* AXES floats for each sample of a neighbourhood */
    int samples;
    float slack; /* rounding adds at most this to the distance between two projections */
    /* For a sweep: the samples of the level itself, four a lane, in runs of SWEPT_AT_ONCE vectors;
     * and their squares about 128. */
    int fine_samples;
    const uint8_t *fine;
    const int32_t *fine_energies;
} neighbour_tree;

/* One sample of a known region, which counts as scale * (value - centre). */
typedef struct {
    const uint8_t *first; /* candidate (0, 0)'s, in its plane */
    int in_target;
    float centre, scale;
} region_sample;

enum { MOST_INDEXED = 320 };
typedef struct {
    int count;
    const region_sample *samples;
    const float *axes; /* AXES floats for each sample, of which the last is not used */
    float unit;        /* of the coordinates, so that they fit 16 bits */
} region_axes;

/* Each of a key's bits, from the highest on, is one bit of a coordinate that is scaled to 16 bits.
 */
typedef struct {
    float low[BOX_AXES], scales[BOX_AXES];
    int axes[32], shifts[32];
} morton_curve;

/* Gets a member whose bound is within the limit, and returns the limit from then on. */
typedef float tree_visitor(void *argument, int member);

/* An error above a place, so that the lesser of two is the better match, ties included. */
typedef uint64_t ranked_match;
typedef ranked_match neighbour_search(qb_context *, const neighbour_tree *,
                                      const uint8_t *neighbourhood, const int seeds[QB_PIXEL_HINTS],
                                      float *cycles);

typedef struct {
    int lanes;

    /* Writes rows x cols of a plane's values: a target's times `weights`, or with none the
     * source's. */
    plane_energy (*look)(qb_context *, const plane_recipe *, sample_planes, int rows, int cols,
                         const float *weights, float *values);
    /* A row of the integral image of `count` planes' squares, each pixel's rounded down. */
    void (*integrate)(qb_context *, const plane_recipe *, int count, sample_planes, int width,
                      const uint32_t *above, uint32_t *row);
    /* Writes rows x cols candidates' weighted sums from `offset` on, in strips. Returns the
     * largest. */
    float (*sum_boxes)(qb_context *, const box_corners *, int count, size_t offset, size_t stride,
                       int rows, int cols, float *energies);

    /* The two halves of the transform of a tile that is zero outside rows x cols, which is a
     * multiple of lanes. Between them each strip has the period of its start, and the second takes
     * any number of them. `work` has room for twice the longer transform. */
    void (*transform_down)(qb_context *, const tile_plan *, const float *values, int rows, int cols,
                           float *columns, float *work);
    void (*transform_across)(qb_context *, const tile_plan *, const float *columns, int cols,
                             int strips, float *spectrum, float *work);
    /* Writes `count` floats times `scale` as half floats. NULL where the processor has none. */
    void (*halve)(qb_context *, const float *spectrum, size_t count, float scale, void *halves);
    /* Sums source times conjugate target, inverts across, and writes the first `strips` column
     * strips, each n complex vectors. */
    void (*correlate)(qb_context *, const tile_plan *, const factors *, int strips, float *columns,
                      float *work, lookahead *);
    /* Inverts one column strip, writes energy - 2 * correlation, and returns the least. */
    float (*finish_strip)(qb_context *, const tile_plan *, float *column, const float *energy,
                          int rows, float *errors, lookahead *);
    /* The index of the first error that equals `value`. There has to be one. */
    int (*find_value)(qb_context *, const float *errors, float value);
    /* Adds each candidate's penalty to a strip's errors. `cols` counts the source's candidates. */
    void (*penalise_strip)(qb_context *, float *errors, int rows, qb_penalties, qb_point corner,
                           int cols);
    /* Makes a strip's errors infinite where they are not allowed, and returns the least. */
    float (*mask_strip)(qb_context *, float *errors, int rows, qb_set allowed, qb_point corner,
                        int cols);
    /* Adds a strip's candidates with low < error <= high to `set`, and counts them. */
    int (*mark_strip)(qb_context *, const float *errors, int rows, float low, float high,
                      qb_set set, qb_point corner);

    /* The exact error, or a partial sum above `limit`. It reads each row up to its stride. */
    uint64_t (*exact_error)(qb_context *, const uint8_t *candidate, size_t stride,
                            const exact_rect *, int rect_count, uint64_t limit);
    /* Returns the sum of target^2 - 128^2, modulo 2^32. */
    uint32_t (*prepare_products)(qb_context *, const exact_rect *, product_rect *);
    /* About what share of exact_error's time the products take. */
    double (*product_share)(const qb_context *);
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
    /* Copies `count` pixels into planes that start `stride` apart. */
    void (*split_channels)(qb_context *, const uint8_t *samples, int channels, size_t count,
                           size_t stride, uint8_t *planes);
    /* A variant's `cut`, for strips whose costs stay below INT32_MAX. */
    void (*cut)(qb_context *, const qb_strip *, int *path);

    /* Writes a neighbourhood's AXES coordinates. */
    void (*project)(qb_context *, const neighbour_tree *, const uint8_t *neighbourhood,
                    float *coordinates);
    /* The best match in the tree. `seeds` are members to try first. `cycles` gets about what it
     * took. */
    neighbour_search *nearest;
    /* The same with no use of the boxes. */
    neighbour_search *sweep;
    /* Visits the members near these coordinates, and returns how many leaves it looked at. */
    size_t (*walk_tree)(qb_context *, const neighbour_tree *, const float *coordinates, float limit,
                        tree_visitor *, void *argument);

    /* Write AXES coordinates: of `count` neighbouring candidates and up to a whole vector, or of a
     * target. */
    void (*place_candidates)(qb_context *, const region_axes *, size_t offset, int count,
                             float *points);
    void (*place_target)(qb_context *, const region_axes *, const uint8_t *target, float *point);
    /* Writes those candidates' places on the curve. */
    void (*key_candidates)(qb_context *, const region_axes *, const morton_curve *, size_t offset,
                           int count, uint32_t *keys);
    /* Turns each run of `lanes` points into a leaf, and writes its box into the nodes above. */
    void (*turn_leaves)(qb_context *, int16_t *leaves, size_t count, float *nodes);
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
