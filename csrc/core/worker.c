/* A job's threads, and the services that they give a variant. A thread with no block to place helps
 * with the parallel tasks of the others. */
#include "job.h"
#include <sched.h>

/* Waking a sleeping thread can take as long as a whole block, so a thread first yields this often.
 */
enum { YIELDS_BEFORE_SLEEP = 2000 };

struct task_list {
    task_list *next;
    qb_task *task;
    void *argument;
    int count, taken, finished;
};

struct cache_entry {
    cache_entry *next;
    qb_builder *build;
    const void *value;
    bool is_built;
    size_t key_bytes;
    char key[];
};

void announce_change(qb_job *job) {
    job->changes++;
    pthread_cond_broadcast(&job->changed);
}

static void await_change(qb_job *job) {
    const unsigned seen = job->changes;
    pthread_mutex_unlock(&job->lock);
    for (int i = 0; i < YIELDS_BEFORE_SLEEP && job->changes == seen; i++)
        sched_yield();
    lock_job(job);
    while (job->changes == seen)
        pthread_cond_wait(&job->changed, &job->lock);
}

void lock_job(qb_job *job) {
    for (int i = 0; i < YIELDS_BEFORE_SLEEP; i++) {
        if (pthread_mutex_trylock(&job->lock) == 0)
            return;
        sched_yield();
    }
    pthread_mutex_lock(&job->lock);
}

void fail_job(qb_job *job, int status, int block) {
    lock_job(job);
    if (job->status == QB_RUNNING) {
        job->status = status;
        job->report.failed_block = block;
    }
    announce_change(job);
    pthread_mutex_unlock(&job->lock);
}

void abandon(worker *self, int status) {
    fail_job(self->job, status, self->block);
    _longjmp(*self->exit, 1);
}

void run_task(worker *self, qb_task *task, void *argument, int index) {
    jmp_buf exit, *const outer = self->exit;
    const size_t mark = self->scratch.used;
    self->exit = &exit;
    /* Plain setjmp saves the signal mask on macOS: a system call for every pixel. */
    if (_setjmp(exit) == 0) {
        qb_poll(&self->context);
        task(&self->context, argument, index);
    }
    self->exit = outer;
    if (!arena_guards_are_intact(&self->scratch, mark))
        fail_job(self->job, QB_OUT_OF_BOUNDS, self->block);
    self->scratch.used = mark;
}

/* Call it with the lock. */
static void run_next(worker *self, task_list *list) {
    const int index = list->taken++;
    pthread_mutex_unlock(&self->job->lock);
    run_task(self, list->task, list->argument, index);
    lock_job(self->job);
    if (++list->finished == list->count)
        announce_change(self->job);
}

void help_or_wait(worker *self) {
    task_list *list = self->job->task_lists;
    while (list && list->taken == list->count)
        list = list->next;
    if (list)
        run_next(self, list);
    else
        await_change(self->job);
}

static void poll_job(qb_context *context) {
    worker *self = (worker *)context;
    if (atomic_load_explicit(&self->job->status, memory_order_relaxed) != QB_RUNNING)
        _longjmp(*self->exit, 1);
}

static void touch_huge_page(qb_context *context, void *memory, int index) {
    (void)context;
    ((volatile char *)memory)[(size_t)index * HUGE_PAGE] = 0;
}

static void *keep(qb_context *context, size_t bytes) {
    worker *self = (worker *)context;
    lock_job(self->job);
    void *memory = arena_take(&self->job->plan.tables->kept, bytes);
    pthread_mutex_unlock(&self->job->lock);
    if (!memory)
        abandon(self, QB_NO_MEMORY);
    /* Threads that first touch a huge page together each clear one, so they get a page each now. */
    if (bytes > HUGE_PAGE && self->job->plan.threads > 1)
        qb_parallel(context, (int)((bytes - 1) / HUGE_PAGE + 1), touch_huge_page, memory);
    return memory;
}

static void *scratch(qb_context *context, size_t bytes) {
    worker *self = (worker *)context;
    void *memory = arena_take(&self->scratch, bytes);
    if (!memory)
        abandon(self, QB_NO_MEMORY);
    return memory;
}

/* Even after a failure it waits for its helpers, which may be using the caller's stack. */
static void parallel(qb_context *context, int count, qb_task *task, void *argument) {
    worker *self = (worker *)context;
    qb_job *job = self->job;
    lock_job(job);
    task_list list = {job->task_lists, task, argument, count, 0, 0}, **link = &job->task_lists;
    job->task_lists = &list;
    announce_change(job);
    while (list.taken < count)
        run_next(self, &list);
    while (list.finished < count)
        await_change(job);
    while (*link != &list)
        link = &(*link)->next;
    *link = list.next;
    pthread_mutex_unlock(&job->lock);
    poll_job(context);
}

static cache_entry *find_entry(cache_entry *entry, qb_builder *build, const void *key,
                               size_t key_bytes) {
    while (entry && !(entry->build == build && entry->key_bytes == key_bytes &&
                      (key_bytes == 0 || memcmp(entry->key, key, key_bytes) == 0)))
        entry = entry->next;
    return entry;
}

static const void *cached(qb_context *context, qb_builder *build, const void *argument,
                          const void *key, size_t key_bytes) {
    worker *self = (worker *)context;
    qb_job *job = self->job;
    lock_job(job);
    cache_entry *entry = find_entry(job->plan.tables->cache, build, key, key_bytes);
    if (entry) {
        while (!entry->is_built && job->status == QB_RUNNING)
            help_or_wait(self);
        pthread_mutex_unlock(&job->lock);
        poll_job(context);
        return entry->value;
    }
    entry = arena_take(&job->plan.tables->kept, sizeof *entry + key_bytes);
    if (entry) {
        *entry =
            (cache_entry){.next = job->plan.tables->cache, .build = build, .key_bytes = key_bytes};
        if (key_bytes)
            memcpy(entry->key, key, key_bytes);
        job->plan.tables->cache = entry;
    }
    pthread_mutex_unlock(&job->lock);
    if (!entry)
        abandon(self, QB_NO_MEMORY);

    entry->value = build(context, argument);
    lock_job(job);
    entry->is_built = true;
    announce_change(job);
    pthread_mutex_unlock(&job->lock);
    return entry->value;
}

static bool passes_scratch_on(const qb_job *job) {
    return job->plan.rects && !job->plan.guarded;
}

worker new_worker(qb_job *job) {
    worker self = {.context = {{0}, job->plan.cpu, keep, scratch, poll_job, parallel, cached},
                   .job = job,
                   .scratch.guarded = job->plan.guarded,
                   .block = -1};
    qb_tables *tables = job->plan.tables;
    lock_job(job);
    if (passes_scratch_on(job) && tables->spare_count > 0)
        self.scratch = tables->spare_scratch[--tables->spare_count];
    pthread_mutex_unlock(&job->lock);
    return self;
}

void retire(worker *self) {
    qb_tables *tables = self->job->plan.tables;
    lock_job(self->job);
    const bool is_passed_on = passes_scratch_on(self->job) && tables->spare_count < MOST_SPARE;
    if (is_passed_on)
        tables->spare_scratch[tables->spare_count++] = self->scratch;
    qb_report *report = &self->job->report;
    report->counts.adds += self->context.counts.adds;
    report->counts.multiplies += self->context.counts.multiplies;
    report->counts.compares += self->context.counts.compares;
    report->counts.bytes += self->context.counts.bytes;
    report->search_seconds += self->search_seconds;
    report->seam_seconds += self->seam_seconds;
    pthread_mutex_unlock(&self->job->lock);
    if (!is_passed_on)
        arena_free(&self->scratch);
}
