/* Calls a user's kernel for Python: once under guard, or in timed batches.
 * kernel.h is written from the declaration. A call's arguments are an array of SLOTS addresses. */
#include "caches.h"
#include "guard.h"
#include "held_memory.h"
#include "kernel.h"
#include "rig.h"
#include <time.h>

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static inline const char *guarded(void *function, bool is_set_up, void **arguments,
                                  double *seconds) {
    void *const entry = with_marked_registers(function);
    const float_mode mode = current_mode();
    const int64_t start = now();
    if (is_set_up)
        SET_UP(entry, arguments);
    else
        CALL(((kernel *)entry), arguments);
    *seconds = 1e-9 * (double)(now() - start);
    changes[0] = 0;
    restore_mode(mode);
    check_registers();
    return changes;
}

const char *guarded_call(void *function, void **arguments, double *seconds, int64_t *growth) {
    const held_memory held = growth ? memory_held() : (held_memory){0};
    const char *const changed = guarded(function, false, arguments, seconds);
    if (growth)
        *growth = growth_since(held);
    return changed;
}

const char *guarded_set_up(void *function, void **arguments, double *seconds) {
    return guarded(function, true, arguments, seconds);
}

static size_t length_of(const slot *self, int problem) {
    return (self->inputs.memory ? self->inputs : self->answers).lengths[problem];
}

void renew(const rig *self, const int32_t *problems) {
    for (int set = 0; set < self->sets; set++)
        for (int i = 0; i < SLOTS; i++) {
            const slot *each = self->slots + i;
            char *memory = self->arguments[set * SLOTS + i];
            const size_t length = length_of(each, problems[set]);
            if (each->is_renewed && each->inputs.memory)
                memcpy(memory, each->inputs.memory + each->inputs.starts[problems[set]], length);
            else if (each->is_renewed)
                memset(memory, POISON, length);
        }
    for (const volatile char *at = self->flood; at != self->flood_end; at += LINE_BYTES)
        (void)*at;
    for (int set = 0; set < self->sets && self->warmings; set++) {
        buffer buffers[SLOTS];
        int count = 0;
        for (int i = 0; i < SLOTS; i++) {
            const slot *each = self->slots + i;
            if (set == 0 || each->is_renewed)
                buffers[count++] = (buffer){self->arguments[set * SLOTS + i],
                                            length_of(each, problems[set]), each->is_written};
            if (self->is_cold && each->is_array)
                evict(buffers[--count]);
            else if (set == 0 && IS_FIXED[i]) /* it would push out a stage's own form of it */
                count--;
        }
        for (int i = 0; i < self->warmings; i++)
            warm(buffers, count);
    }
    __atomic_thread_fence(__ATOMIC_SEQ_CST); /* no store is left for the timed calls to wait for */
}

void collect(const rig *self, const int32_t *problems) {
    for (int set = 0; set < self->sets; set++)
        for (int i = 0; i < SLOTS; i++) {
            const column answers = self->slots[i].answers;
            if (answers.memory)
                memcpy(answers.memory + answers.starts[problems[set]],
                       self->arguments[set * SLOTS + i], answers.lengths[problems[set]]);
        }
}

void forget_branches(void) {
    static uint64_t random = 1;
    for (int i = 0; i < 1 << 13; i++) {
        random = random * 6364136223846793005u + 1442695040888963407u;
#pragma GCC unroll 32
        for (int bit = 32; bit < 64; bit++)
            if (random >> bit & 1)
                __asm__ volatile("nop");
    }
}

const char *time_batches(const rig *self, void *function, const int32_t *problems, int batches,
                         int64_t repeats, double *seconds) {
    enum { INTERRUPTED_NANOSECONDS = 2000 };
    const float_mode mode = current_mode();
    void **const first = self->arguments, **const end = first + self->sets * SLOTS;
    int64_t total = 0, readings = 0, reading_count = 0;
    for (int batch = 0; batch <= batches; batch++, problems += self->sets) {
        renew(self, problems);
        const int64_t count = batch ? repeats : 1;
        now();
        const int64_t before = now(), start = now();
        for (int64_t repeat = 0; repeat < count; repeat++)
            for (void **at = first; at < end; at += SLOTS)
                CALL(((kernel *)function), at);
        const int64_t elapsed = now() - start;
        total += batch ? elapsed : 0;
        /* A clock may tick more coarsely than it takes to read, so its cost is a mean. */
        if (start - before < INTERRUPTED_NANOSECONDS)
            readings += start - before, reading_count++;
        collect(self, problems);
    }
    *seconds =
        1e-9 * ((double)total - (reading_count ? (double)batches * readings / reading_count : 0));
    changes[0] = 0;
    restore_mode(mode);
    return changes;
}
