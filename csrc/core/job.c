/* A job's life: start, wait, finish. */
#define _GNU_SOURCE
#include "job.h"
#include <sched.h>
#include <stdlib.h>
#include <time.h>

unsigned qb_core_built_for = QB_BUILT_FOR;

void prepare_source(qb_context *context, void *argument, int index) {
    (void)index;
    qb_job *job = argument;
    qb_tables *tables = job->plan.tables;
    qb_source *source = &job->plan.source;
    if (job->plan.guarded) {
        const size_t bytes = (size_t)source->height * source->width * source->channels;
        source->pixels = memcpy(qb_keep(context, bytes), source->pixels, bytes);
    }
    tables->source = *source;
    if (job->plan.variant.prepare && !job->plan.proposals)
        tables->prepared = job->plan.variant.prepare(context, &tables->source);
    lock_job(job);
    tables->is_prepared = true;
    announce_change(job);
    pthread_mutex_unlock(&job->lock);
}

static void *follow(void *job) {
    worker self = new_worker(job);
    place_ready_blocks(&self);
    retire(&self);
    return NULL;
}

/* A new thread often starts on its creator's core, and Linux takes milliseconds to move it, which
 * is much of a short job. This moves it now, and then leaves it free again. */
static void move_off_this_core(pthread_t thread) {
#ifdef __linux__
    cpu_set_t all, others;
    const int here = sched_getcpu();
    if (here < 0 || sched_getaffinity(0, sizeof all, &all))
        return;
    others = all;
    CPU_CLR(here, &others);
    if (pthread_setaffinity_np(thread, sizeof others, &others) == 0)
        pthread_setaffinity_np(thread, sizeof all, &all);
#endif
    (void)thread;
}

/* A follower that cannot start is no error: the others do its share. */
static void *lead(void *argument) {
    qb_job *job = argument;
    pthread_t *followers = malloc(job->plan.threads * sizeof *followers);
    int started = 0;
    while (followers && started < job->plan.threads - 1 &&
           pthread_create(&followers[started], NULL, follow, job) == 0)
        move_off_this_core(followers[started++]);
    worker self = new_worker(job);
    if (job->plan.growth)
        run_task(&self, grow_pixels, &job->plan, 0);
    else if (!job->plan.tables->is_prepared)
        run_task(&self, prepare_source, job, 0);
    place_ready_blocks(&self);
    retire(&self);
    while (started > 0)
        pthread_join(followers[--started], NULL);
    free(followers);

    lock_job(job);
    if (job->status == QB_RUNNING)
        job->status =
            arena_guards_are_intact(&job->own_tables.kept, 0) ? QB_DONE : QB_OUT_OF_BOUNDS;
    job->has_ended = true;
    pthread_cond_signal(&job->ended);
    pthread_mutex_unlock(&job->lock);
    return NULL;
}

bool init_job(qb_job *job, const qb_plan *plan) {
    *job = (qb_job){.plan = *plan, .status = QB_RUNNING};
    job->own_tables.kept.guarded = plan->guarded;
    if (!plan->tables)
        job->plan.tables = &job->own_tables;
    if (!plan->colours) {
        job->plan.colours = plan->source.pixels;
        job->plan.colour_channels = plan->source.channels;
        job->plan.colour_weight = 1;
    }
    job->placed_in_row = calloc(plan->band_rows + 1, sizeof *job->placed_in_row);
    job->row_is_busy = calloc(plan->band_rows + 1, sizeof *job->row_is_busy);
    job->report.failed_block = -1;
    pthread_mutex_init(&job->lock, NULL);
    pthread_cond_init(&job->changed, NULL);
    pthread_cond_init(&job->ended, NULL);
    return job->placed_in_row && job->row_is_busy;
}

static void clear_tables(qb_tables *tables) {
    arena_free(&tables->kept);
    while (tables->spare_count > 0)
        arena_free(&tables->spare_scratch[--tables->spare_count]);
}

void clear_job(qb_job *job) {
    clear_tables(&job->own_tables);
    free(job->placed_in_row);
    free(job->row_is_busy);
    pthread_cond_destroy(&job->ended);
    pthread_cond_destroy(&job->changed);
    pthread_mutex_destroy(&job->lock);
}

void qb_job_start(const qb_plan *plan, qb_job **started) {
    qb_job *job = *started = malloc(sizeof *job);
    if (!job)
        return;
    const bool has_memory = init_job(job, plan);
    job->has_leader = has_memory && pthread_create(&job->leader, NULL, lead, job) == 0;
    if (!job->has_leader) {
        job->status = has_memory ? QB_NO_THREAD : QB_NO_MEMORY;
        job->has_ended = true;
    }
}

int qb_job_wait(qb_job *job, double seconds) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    const int64_t nanoseconds = deadline.tv_nsec + (int64_t)(seconds * 1e9);
    deadline.tv_sec += nanoseconds / 1000000000;
    deadline.tv_nsec = nanoseconds % 1000000000;

    pthread_mutex_lock(&job->lock);
    if (!job->has_ended)
        pthread_cond_timedwait(&job->ended, &job->lock, &deadline);
    const int placed = job->has_ended ? -1 : job->placed;
    pthread_mutex_unlock(&job->lock);
    return placed;
}

int qb_job_finish(qb_job *job, qb_report *report) {
    fail_job(job, QB_CANCELLED, -1);
    if (job->has_leader)
        pthread_join(job->leader, NULL);
    const int status = job->status;
    *report = job->report;
    clear_job(job);
    free(job);
    return status;
}

int qb_job_run(const qb_plan *plan) {
    qb_job job;
    if (init_job(&job, plan))
        lead(&job);
    else
        job.status = QB_NO_MEMORY;
    clear_job(&job);
    return job.status;
}

qb_tables *qb_tables_new(void) {
    return calloc(1, sizeof(qb_tables));
}

void qb_tables_free(qb_tables *tables) {
    clear_tables(tables);
    free(tables);
}
