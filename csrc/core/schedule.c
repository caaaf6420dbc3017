/* The block loop. A block may be placed once every earlier block that it overlaps is, so threads
 * follow a diagonal front and still give the bytes of raster order. */
#include "job.h"

/* How many blocks to its right a block overlaps. Where rows wrap, the first overlaps the last. */
static int reach_of(const qb_plan *plan) {
    const qb_axis across = plan->across;
    return across.wraps ? across.count
                        : (plan->source.block_width - 1) / (across.span / across.count);
}

/* The row whose next block is ready and most urgent, or -1. One thread goes in raster order. */
static int ready_row(const qb_job *job) {
    const qb_plan *plan = &job->plan;
    const int *placed = job->placed_in_row, reach = reach_of(plan);
    /* A front some rows deep keeps every thread busy, and its canvas in cache. */
    const int depth = plan->threads == 1 ? 1 : 4 * plan->threads;
    int best = -1;
    for (int row = job->first_open_row; row < qb_min(plan->band_rows, job->first_open_row + depth);
         row++) {
        const int needed_above = qb_min(plan->across.count, placed[row] + 1 + reach);
        if (job->row_is_busy[row] || (row > 0 && placed[row - 1] < needed_above))
            continue;
        /* The block with the longest chain of dependants goes first. */
        if (best < 0 || placed[row] + (row - best) * (reach + 1) < placed[best])
            best = row;
    }
    return best;
}

void place_ready_blocks(worker *self) {
    qb_job *job = self->job;
    lock_job(job);
    while (job->status == QB_RUNNING && job->first_open_row < job->plan.band_rows) {
        const int row = job->plan.tables->is_prepared ? ready_row(job) : -1;
        if (row < 0) {
            help_or_wait(self);
            continue;
        }
        job->row_is_busy[row] = true;
        self->block = row * job->plan.across.count + job->placed_in_row[row];
        pthread_mutex_unlock(&job->lock);
        run_task(self, place_block, &job->plan, self->block);
        self->block = -1;

        lock_job(job);
        job->row_is_busy[row] = false;
        job->placed++;
        if (++job->placed_in_row[row] == job->plan.across.count)
            job->first_open_row++;
        announce_change(job);
    }
    pthread_mutex_unlock(&job->lock);
}
