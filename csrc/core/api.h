/* What Python calls in the core library. cffi reads this file, as it does interface.h. */
#pragma once
#include "interface.h"
#pragma GCC visibility push(default)

enum {
    QB_DONE,
    QB_RUNNING,
    QB_CANCELLED,
    QB_NO_MEMORY,
    QB_NO_THREAD,
    QB_OUT_OF_BOUNDS, /* a guard byte changed */
    QB_BAD_POOL,      /* a search gave an empty pool, or one with a candidate that is not allowed */
    QB_MISMATCH       /* a replayed step had another answer than the recorded one */
};

typedef struct {
    qb_point pick;
    uint64_t least_error;
} qb_block_result;

/* How a block is chosen and joined. */
enum { QB_CUT, QB_JOINT_CUT, QB_MATCH, QB_RANDOM };

/* Block i of `count` starts at i * span / count, on a canvas of span + overlap. If the axis wraps,
 * the canvas's last `overlap` pixels stand for its first. */
typedef struct {
    int count, span, overlap;
    bool wraps;
} qb_axis;

/* How many rows back, and columns to the left, a block looks for what was used before it. */
enum { QB_RECALL = 8 };

/* What a candidate pays for showing what was shown before. Candidates go in square cells. */
enum { QB_COLOURS = 64, QB_WHOLE_SHARE = 4096 };
typedef struct {
    uint64_t price; /* of one earlier use, in 256ths of an error for each compared sample */
    int shift;      /* the logarithm of a cell's side */
    /* NULL, or QB_COLOURS shares for each cell in raster order, and then for the whole source. */
    const uint16_t *shares;
    const uint32_t *earlier; /* NULL, or how many 256ths of a use each cell has from the start */
} qb_reuse;

/* Rows or columns that repeat. Lengths are in 65536ths of a pixel, and a period of 0 means none. */
typedef struct {
    int64_t period, phase; /* the phase is the place in the source that the canvas starts at */
    int64_t stretch;       /* what a tile's whole span adds, so that it holds whole periods */
    int panel;             /* the source starts anew after this many pixels */
    /* If not 0, stripes run along the other axis, and a block has to come from less than this many
     * pixels beside the block before it on that axis. */
    int stripe_reach;
} qb_beat;

/* Any two moves that leave the source's pattern as it is, or zeros. Pairs are down and across, in
 * the units of a beat. */
typedef struct {
    int64_t moves[2][2], phase[2];
    int64_t stretches[2][2]; /* what a tile's whole height adds, and its whole width */
} qb_pattern;

/* What a variant has prepared from one source and block size. One job at a time may use it, and
 * after a job that failed it can only be freed. */
typedef struct qb_tables qb_tables;

/* A picture to grow pixel by pixel, by the rule in docs/pixels.md. */
typedef struct {
    int height, width, levels;
    bool sample_wraps;
    uint32_t *origins; /* for each output pixel, its index in the source */
    qb_match *steps;   /* NULL, or room for every match, in the order that they are made */
} qb_growth;

/* One block as it was placed. Its part of the canvas follows, from before and from after. */
typedef struct {
    int64_t step;
    qb_block_result above, left, answer;
} qb_block_frame;

/* One search for a pixel as it was made. Its padded neighbourhood follows. */
typedef struct {
    int64_t step;
    int level;
    qb_point hints[QB_PIXEL_HINTS];
    qb_match answer;
} qb_pixel_frame;

/* Some steps of a plain job. The caller sets each frame's `step`, in ascending order, and a job
 * on one thread and in one band fills in the rest. */
typedef struct {
    uint8_t *frames;
    size_t frame_bytes;
    int count, filled;
} qb_tape;

/* Some rows of blocks to place. Python has checked every size, and owns every buffer. What is left
 * zero follows the plain rule. */
typedef struct {
    qb_variant variant; /* with the inherited functions filled in */
    qb_source source;
    uint64_t seed;
    int threads;
    unsigned cpu;
    bool guarded;  /* fence every buffer that the variant sees */
    qb_tape *tape; /* NULL, or where to record */

    /* If set, the job is this, and of the rest only what stands above counts. Its "blocks" are rows
     * of pixels. */
    const qb_growth *growth;

    qb_tables *tables;
    qb_axis down, across;
    int first_row, band_rows;
    uint64_t tolerance;
    int min_jump;

    int method;
    const int *distance_weights; /* as in qb_query */
    const uint64_t *usable;      /* the words of the set of candidates to choose from */
    int sample_one_in;
    int tries; /* how many members of the pool compete by their seams */
    qb_reuse reuse;
    qb_beat beats[2]; /* down, and across */
    qb_pattern pattern;
    /* NULL, or seams along stripes are straight, at two cuts for each of the quilt's rows of
     * blocks, and each column. They are -1 until a block has chosen them. */
    int32_t *straight_cuts[2];

    /* If set, nothing is searched. Each of the band's blocks is the best within `refinement` pixels
     * of the pick that is proposed for it. */
    const qb_point *proposals;
    int refinement;

    /* With a guide, the source's channels are those of `colours`, which are copied, and then some
     * that are only compared, with `guide`. It has the canvas's size. */
    const uint8_t *colours, *guide;
    int colour_channels, colour_weight, guide_weight;
    bool canvas_is_known; /* it holds an earlier pass, which whole blocks are compared with */

    /* If set, the one block's known region. The canvas then starts as its target. */
    const qb_rect *rects;
    int rect_count;
    int strips[4]; /* how deep that block is cut in: at its top, left, bottom and right */
    qb_penalties penalties;

    /* These start at the band's first row. */
    uint8_t *canvas;
    uint32_t *origins;            /* NULL, or for each canvas pixel its index in the source */
    const qb_block_result *above; /* the row before the band, with QB_RECALL - 1 more before it */
    qb_block_result *blocks;
    uint64_t *pools; /* NULL, or room for every block's pool, laid out as a qb_set */
} qb_plan;

typedef struct {
    qb_counts counts;
    double search_seconds, seam_seconds; /* summed over threads */
    int failed_block;                    /* -1 if the failure was in no block */
} qb_report;

/* A job runs on threads of its own, so that the caller stays free to handle signals. */
typedef struct qb_job qb_job;

/* Copies the plan, and sets *started unless there is no memory. A returned pointer would be lost
 * if Python raised KeyboardInterrupt as the call ends. */
void qb_job_start(const qb_plan *plan, qb_job **started);
/* Waits at most `seconds` for the end, and returns how many blocks are placed, or -1 at the end. */
int qb_job_wait(qb_job *job, double seconds);
/* Cancels the job if it still runs, frees it, and returns its status. */
int qb_job_finish(qb_job *job, qb_report *report);

/* A whole job, led by the calling thread. Returns its status. */
int qb_job_run(const qb_plan *plan);

/* Repeats the steps on a plan's tape with the plan's variant, on the calling thread. */
typedef struct qb_replay qb_replay;
/* NULL if there is no memory. The plan's canvas and results are not used. */
qb_replay *qb_replay_new(const qb_plan *plan);
/* Runs `count` frames from `first` on, or with a count of 0 the variant's set-up, which has to come
 * first. Returns a status, and the operations that were done. */
int qb_replay_run(qb_replay *replay, int first, int count, qb_counts *counts);
/* Whether any search so far has left a table for later ones, through qb_cached. */
bool qb_replay_has_tables(const qb_replay *replay);
void qb_replay_free(qb_replay *replay);

/* NULL if there is no memory. */
qb_tables *qb_tables_new(void);
void qb_tables_free(qb_tables *tables);

enum { QB_MEDIAN, QB_FEATHER, QB_POISSON, QB_MEND };

/* A window of a finished quilt, and the source that it refers to. */
typedef struct {
    const float *values;    /* source_height x source_width x channels */
    const uint8_t *bytes;   /* the same, which is read if `values` is NULL */
    const uint8_t *regions; /* by source pixel: 0 if unusable, else a label of its picture */
    int source_height, source_width, channels;
    const uint32_t *origins; /* height x width */
    int height, width;
} qb_window;

/* How many pixels away a blend looks. Results nearer than this to a cut edge are of no use. */
int qb_blend_reach(int blend);
/* Writes what to add to each of the window's samples. False if there is no memory. */
bool qb_blend(int blend, const qb_window *window, float *changes);

/* Copies the source's pixel at each of `count` origins. */
void qb_gather(const uint8_t *source, size_t pixel_bytes, const uint32_t *origins, size_t count,
               uint8_t *pixels);
/* Adds to `rows` rows of samples, rounds to even, and clips. Rows of changes are `stride` apart. */
void qb_add_changes(uint8_t *samples, size_t rows, size_t width, const float *changes,
                    size_t stride);

/* A layout for a map of another resolution, whose pixel (y, x) lies at (ys[y], xs[x]) of the old
 * one. Each patch moves by whole pixels. For each row of the old atlas, `panels` has its panel's
 * old top, and the new top, height and width. */
void qb_resize_origins(const uint32_t *origins, int width, int atlas_width, const int32_t *panels,
                       double scale_down, double scale_across, const int32_t *ys, const int32_t *xs,
                       int new_height, int new_width, int new_atlas_width, uint32_t *resized);

/* The brightness of pixels with three channels or more. */
void qb_intensity(const uint8_t *pixels, size_t count, int channels, uint8_t *level);
/* The rounded mean over the square around each pixel, with the edges repeated, of the pixels that
 * are not `hidden`. That may be NULL. False if there is no memory. */
bool qb_box_means(const uint8_t *plane, const uint8_t *hidden, int height, int width, int radius,
                  uint8_t *means);
/* The searched copy of docs/natural.md, for a `structure` of so many sixteenths. */
void qb_add_detail(const uint8_t *copy, const uint8_t *level, const uint8_t *means, size_t count,
                   int channels, int sixteenths, uint8_t *result);
/* For each of `lag_count` lags: the sum of the differences between samples that lie so many rows
 * apart, and how many there are. Hidden samples are left out. This and the next add to what is
 * there. */
void qb_sum_differences(const uint8_t *plane, const uint8_t *hidden, int height, int width,
                        const int32_t *lags, int lag_count, int64_t *sums_and_counts);
/* For each row but the first and last: the sums of the differences between the rows on either side,
 * in the left and the right half, and how many of them are not hidden. Returns whether both halves
 * show the same rows, which noise and slanted rows do not. */
bool qb_sum_edges(const uint8_t *plane, const uint8_t *hidden, int height, int width,
                  int64_t *sums_and_counts);
/* Of every `down`-th row's every `across`-th pixel that is not hidden: adds how many those are, the
 * sum of their samples' squares, and then each channel's sum. */
void qb_sum_moments(const uint8_t *pixels, const uint8_t *hidden, int height, int width,
                    int channels, int down, int across, int64_t *moments);
/* The side of the largest square that a mask covers. `sides` is room for a row of numbers. */
int qb_largest_square(const uint8_t *mask, int height, int width, int32_t *sides);

/* Some values for each pixel of a rim, in raster order. Its functions are false if there is no
 * memory. */
typedef struct {
    const uint8_t *mask;
    int height, width;
    const double *values;
    int channels;
} qb_rim;

/* For each of its pixels, the means over the rim in the 5 x 5 cells of that side around it. */
bool qb_along_rim(const qb_rim *rim, int side, double *means);
/* A plane for each channel, which has the rim's values and is smooth in between. */
bool qb_membrane(const qb_rim *rim, float *field);
/* The same after some steps of Jacobi's from zeros, with zeros beyond the edges. */
bool qb_fade(const qb_rim *rim, int steps, float *field);

/* A picture that is partly known, and into which single blocks are put. They wrap at its edges. A
 * pixel is not known yet, or may be cut into, or has to stay. */
enum { QB_UNKNOWN, QB_LOOSE, QB_FIXED };
enum { QB_CELLS = 16 };
typedef struct {
    uint8_t *pixels, *states;
    uint32_t *origins;
    int32_t *errors; /* NULL, or that of the seam that runs at each pixel */
    int height, width, channels, block;
} qb_canvas;

/* Copies what lies under a block, and returns how many rectangles its known region has. That is
 * rounded inward to QB_CELLS cells a side, each of which may be a rectangle. */
int qb_read_block(const qb_canvas *canvas, int top, int left, uint8_t *target, qb_rect *rects);
/* Copies the supply's block at `pick` wherever nothing is known, and where `cut` is not all ones
 * and the canvas may change. `supply_origins` is NULL if the supply is the atlas. */
void qb_paste_block(const qb_canvas *canvas, int top, int left, const uint32_t *cut,
                    const uint8_t *supply, const uint32_t *supply_origins, int supply_width,
                    size_t pick);

unsigned qb_cpu_features(void);
extern unsigned qb_core_built_for; /* never written; cffi cannot read a const */

#pragma GCC visibility pop
