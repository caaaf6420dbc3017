/* The types that pass between the core and a variant. Variants include quilt.h, not this file.
 * cffi reads it with the preprocessor lines removed, so it holds plain declarations only. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { QB_INTERFACE_VERSION = 1 };

/* Instruction sets: AVX2 includes FMA, AVX-512 means its F, BW, DQ and VL parts, and VNNI is
 * AVX-512's dot products. */
enum { QB_AVX2 = 1, QB_AVX512 = 2, QB_VNNI = 4 };

/* What a variant's search says of itself. */
enum {
    QB_GENERAL = 1,    /* takes any channels, rectangles and weights, not only the plain RGB job */
    QB_FIXED_WORK = 2, /* its operation counts do not depend on the pixels */
    QB_FLOAT = 4       /* its arithmetic is mostly floating point */
};

typedef struct {
    int y, x;
} qb_point;

/* The sample picture, and the size of the blocks that are taken from it. */
typedef struct {
    const uint8_t *pixels; /* height x width x channels, with no padding */
    int height, width, channels;
    int block_height, block_width;
    int rows, cols; /* of candidates: height - block_height + 1, and likewise */
    int searches;   /* how many are expected, to weigh set-up against */
} qb_source;

/* A part of the block that is compared. The core splits large ones, so that the sum of squared
 * differences (or of products) over one rectangle always fits a uint32_t, before its weight. */
typedef struct {
    int y, x, height, width;
    int first_channel, channels;
    int weight;
} qb_rect;

/* A set of candidates: bit x % 64 of words[y * stride + x / 64]. */
typedef struct {
    uint64_t *words;
    size_t stride;
} qb_set;

/* What candidate (y, x) adds to its error: cells[(y >> shift) * stride + (x >> shift)]. */
typedef struct {
    const uint64_t *cells;
    int shift, stride;
} qb_penalties;

/* One block's question. A candidate's error is the weighted sum over `rects` of its squared
 * differences from `target`. In the plain RGB job the rectangles are disjoint, span all three
 * channels, and have weight 1. */
typedef struct {
    const qb_source *source;
    const uint8_t *target; /* block_height x block_width x channels, with no padding */
    const qb_rect *rects;
    int rect_count;
    int known_rows, known_cols; /* the plain job's top and left strips; 0 where there is none */
    qb_set allowed;             /* never empty */
    uint64_t tolerance;         /* in ten-thousandths of the least error */
    uint64_t neighbour_error;   /* the larger of the least errors of the upper and left blocks */
    qb_point hints[2];          /* allowed candidates that probably have a small error */
    int hint_count;
    /* NULL for every variant but `auto`. Else a weight per channel, and each pixel's error is the
     * square root, rounded down, of its weighted squared differences. */
    const int *distance_weights;
    qb_penalties penalties; /* its cells are NULL for every variant but `auto` */
    bool is_one_off;        /* no other query is likely to have these rectangles */
} qb_query;

/* A strip where a pick lies over the canvas. Pixels are interleaved and strides are in bytes. */
typedef struct {
    const uint8_t *pick, *canvas;
    size_t pick_stride, canvas_stride;
    int height, width, channels;
    bool horizontal; /* if so the path gives a row per column, else a column per row */
} qb_strip;

/* Pixel synthesis compares neighbourhoods: the 12 earlier pixels of a 5x5 window, then the 3x3
 * window around the pixel's parent, both in raster order, with channels interleaved. */
enum { QB_FINE_PIXELS = 12, QB_NEIGHBOURS = 21, QB_PIXEL_HINTS = 4 };

typedef struct {
    const uint8_t *pixels; /* height x width x channels, with no padding */
    int height, width;
} qb_image;

/* One level of the sample's pyramid. Windows wrap at the edges. */
typedef struct {
    qb_image fine, coarse; /* `fine` is at least 5 x 5 */
    int channels;
    int margin; /* candidates are the pixels at least this far from every edge */
} qb_level;

typedef struct {
    const qb_level *level;
    const uint8_t *neighbourhood;   /* followed by zeros, up to a multiple of 64 bytes */
    qb_point hints[QB_PIXEL_HINTS]; /* candidates that probably have a small error */
} qb_pixel_query;

typedef struct {
    qb_point pick;
    uint32_t error;
} qb_match;

typedef struct {
    uint64_t adds, multiplies, compares, bytes;
} qb_counts;

/* One thread's access to the core. Call the services through the wrappers in quilt.h. */
typedef struct qb_context qb_context;
typedef void qb_task(qb_context *context, void *argument, int index);
typedef const void *qb_builder(qb_context *context, const void *argument);
struct qb_context {
    qb_counts counts;
    unsigned cpu; /* the instruction sets that may be used */
    void *(*keep)(qb_context *, size_t);
    void *(*scratch)(qb_context *, size_t);
    void (*poll)(qb_context *);
    void (*parallel)(qb_context *, int, qb_task *, void *);
    const void *(*cached)(qb_context *, qb_builder *, const void *, const void *, size_t);
};

/* A stage. A function left out is the parent's, so a file holds only what it changes. */
typedef struct {
    int interface_version;
    unsigned built_for; /* the instruction sets that the compiler was free to use */

    const char *name, *parent, *citation, *summary;
    unsigned needs;  /* QB_AVX2, QB_AVX512 or 0; the Makefile reads it from the source */
    unsigned traits; /* of `search` or `match`, and inherited with it */

    /* Runs once. The result goes to every search, on any thread, and must not change again. */
    const void *(*prepare)(qb_context *, const qb_source *);
    /* Adds the pool to the empty set `pool`, and returns the least error. */
    uint64_t (*search)(qb_context *, const void *prepared, const qb_query *, qb_set pool);
    /* Writes the least-error path through the strip. */
    void (*cut)(qb_context *, const qb_strip *, int *path);

    /* A stage of pixel synthesis has these in place of the three above. This runs once a level. */
    const void *(*prepare_level)(qb_context *, const qb_level *);
    /* The candidate with the least error, and of several the first in raster order. */
    qb_match (*match)(qb_context *, const void *prepared, const qb_pixel_query *);
} qb_variant;
