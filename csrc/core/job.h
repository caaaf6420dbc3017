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

struct qb_job {
    qb_plan plan;
    const void *prepared;
    pthread_t leader;
    bool has_leader;
    _Atomic int status; /* QB_RUNNING, until the first failure or the end */

    pthread_mutex_t lock; /* guards all that follows */
    pthread_cond_t changed, ended;
    _Atomic unsigned changes; /* also read without the lock */
    bool is_prepared, has_ended;
    arena kept;
    cache_entry *cache;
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
qb_task place_block; /* the index counts blocks in raster order */

/* region.c: the known region's rectangles, split so that each one's sum fits 32 bits. */
void set_known_region(qb_context *context, qb_query *query, const qb_rect *rects, int count);

/* candidates.c */
qb_set allowed_candidates(qb_context *context, const qb_source *source, int min_jump,
                          const qb_point *continuations, int count);
/* Member `draw % size` of the pool. False if the pool is empty or not within `allowed`. */
bool pick_member(const qb_source *source, qb_set pool, qb_set allowed, uint64_t draw,
                 qb_point *pick);

/* seam.c */
void cut_by_transposing(qb_context *context, const qb_strip *strip, int *path);
