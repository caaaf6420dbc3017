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
    QB_BAD_POOL       /* a search gave an empty pool, or one with a candidate that is not allowed */
};

typedef struct {
    qb_point pick;
    uint64_t least_error;
} qb_block_result;

/* A quilt to make. Python has checked every size, and owns every buffer. */
typedef struct {
    qb_variant variant; /* with the inherited functions filled in */
    qb_source source;
    int overlap_height, overlap_width;
    int block_rows, block_cols;
    uint64_t tolerance, seed;
    int min_jump;
    int threads;
    unsigned cpu;
    bool guarded; /* fence every buffer that the variant sees */

    /* If set, the one block's known region. The canvas then starts as its target. */
    const qb_rect *rects;
    int rect_count;

    uint8_t *canvas;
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

unsigned qb_cpu_features(void);
extern unsigned qb_core_built_for; /* never written; cffi cannot read a const */

#pragma GCC visibility pop
