/* The core's own view of a running job. */
#pragma once
#include "api.h"
#include "arena.h"
#include "quilt.h"
#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>

typedef struct cache_entry cache_entry;
typedef struct task_list task_list;

enum { MOST_SPARE = 16 };

/* The lock of the job that uses it guards it. */
struct qb_tables {
    arena kept;
    cache_entry *cache;
    qb_source source;
    const void *prepared;
    bool is_prepared;
    /* Jobs of one block are short, so they pass their threads' scratch memory on. */
    arena spare_scratch[MOST_SPARE];
    int spare_count;
};

struct qb_job {
    qb_plan plan;
    qb_tables own_tables; /* for a plan that brings none */
    pthread_t leader;
    bool has_leader;
    _Atomic int status; /* QB_RUNNING, until the first failure or the end */

    pthread_mutex_t lock; /* guards all that follows */
    pthread_cond_t changed, ended;
    _Atomic unsigned changes; /* also read without the lock */
    bool has_ended;
    task_list *task_lists;
    int *placed_in_row;
    bool *row_is_busy;
    int first_open_row, placed;
    qb_report report;
};

/* One thread of a job. */
typedef struct {
    qb_context context; /* first, so that a context can be cast back */
    qb_job *job;
    arena scratch;
    int block; /* being placed, or -1 */
    double search_seconds, seam_seconds;
    jmp_buf *exit; /* out of the running task */
} worker;

/* Where a block lies on the canvas, and how deep its painted strips are. */
typedef struct {
    int row, col;
    size_t corner, stride; /* in pixels */
    int top, left, bottom, right;
} site;

/* job.c */
/* False if there is no memory. Either way the job has to be cleared. */
bool init_job(qb_job *job, const qb_plan *plan);
void clear_job(qb_job *job);
qb_task prepare_source; /* the argument is the job */

/* worker.c */
worker new_worker(qb_job *job);
/* Frees the worker's memory, and adds its counts to the job's. */
void retire(worker *self);
void lock_job(qb_job *job);
/* These two need the lock. */
void announce_change(qb_job *job);
void help_or_wait(worker *self);
/* The rest must not have it. A task's scratch memory is checked and released when it ends. */
void run_task(worker *self, qb_task *task, void *argument, int index);
/* Records the job's first failure, and wakes its threads. */
void fail_job(qb_job *job, int status, int block);
_Noreturn void abandon(worker *self, int status);

/* schedule.c */
void place_ready_blocks(worker *self);

/* block.c */
qb_task place_block; /* the index counts the band's blocks in raster order */

/* tape.c: each records the step, if the plan's tape asks for it. */
void record_block_start(const qb_plan *plan, const site *at, int index);
void record_block_end(const qb_plan *plan, const site *at, int index);
void record_match(const qb_plan *plan, int64_t step, int level, const qb_pixel_query *query,
                  qb_match answer);

/* query.c */
/* The block's target and known region alone. */
qb_query known_part(qb_context *context, const qb_plan *plan, const site *at);
/* The block's whole question. `draw` is its random number. */
qb_query make_query(qb_context *context, const qb_plan *plan, const site *at, uint64_t draw);

/* candidates.c */
qb_set allowed_candidates(qb_context *context, const qb_plan *plan, const site *at,
                          const qb_point *continuations, int count, uint64_t draw);
/* A set of `rows` x `cols` candidates, the first of which is at `corner`. */
typedef struct {
    qb_set set;
    qb_point corner;
    int rows, cols;
    bool is_out_of_step; /* a rule was left out, since it would have left no candidate */
} area;
area empty_area(qb_context *context, qb_point corner, int rows, int cols);
bool is_empty(area candidates);
/* 0 if the pool is not within `allowed`. */
uint64_t pool_size(const qb_source *source, qb_set pool, qb_set allowed);
/* The pool's member of that rank in raster order. */
qb_point pool_member(const qb_source *source, qb_set pool, uint64_t rank);

/* beats.c: the candidates that keep to the plan's lattice, or else to its beats. A rule that none
 * keeps to is left out. */
area in_step(qb_context *context, const qb_plan *plan, const site *at, area among);

/* refine.c: the best candidate near the block's proposal, and its error. */
qb_block_result refined(qb_context *context, const qb_plan *plan, const site *at,
                        qb_point proposal);

/* reuse.c: what the blocks before this one add to each candidate's error. */
qb_penalties reuse_penalties(qb_context *context, const qb_plan *plan, const site *at,
                             const qb_query *query);

/* seam.c */
/* Pixel (y, x) is copied when left[y] <= x <= right[y] and top[x] <= y <= bottom[x]. */
typedef struct {
    int *left, *right, *top, *bottom;
} outline;
outline find_seams(qb_context *context, const qb_plan *plan, const site *at, qb_point pick);
/* The squared differences between pick and canvas along the seams. */
uint64_t seam_error(const qb_plan *plan, const site *at, qb_point pick, outline seams);
/* It also leaves straight cuts for the blocks that go on with them. */
void copy_inside(qb_context *context, const qb_plan *plan, const site *at, qb_point pick,
                 outline seams);

/* growth.c: the whole of a job of pixel synthesis. */
qb_task grow_pixels;

/* pyramid.c: both use kept memory. */
enum { MOST_LEVELS = 16 };
/* The sample's levels, from the finest on. */
void build_pyramid(qb_context *context, const qb_plan *plan, qb_level *levels);
qb_image black(qb_context *context, int height, int width, int channels);

static inline int halved(int size, int times) {
    return qb_ceil_div(size, 1 << times);
}

static inline uint64_t split_mix(uint64_t z) {
    z += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

static inline uint64_t draw_at(uint64_t seed, int row, int col) {
    return split_mix(split_mix(split_mix(seed) ^ row) ^ col);
}

/* Of a block in the band, or in the QB_RECALL rows before it. */
static inline const qb_block_result *result_at(const qb_plan *plan, int row, int col) {
    const ptrdiff_t rows_on = row - plan->first_row, cols = plan->across.count;
    return rows_on < 0 ? plan->above + (rows_on + 1) * cols + col
                       : plan->blocks + rows_on * cols + col;
}

static inline int start_of(qb_axis axis, int index) {
    return (int)((int64_t)index * axis.span / axis.count);
}
