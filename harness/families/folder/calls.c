/* Calls a user's kernel: in a timed loop for Python, or with DRIVER defined once under observation.
 * kernel.h is written from the declaration. A call's arguments are an array of SLOTS addresses. */
#include "kernel.h"
#include <string.h>
#include <time.h>

typedef struct {
    char *memory;
    const char *original; /* NULL unless calls change it in place */
    size_t bytes;
} span;

static void evict(const span *buffer) {
    for (size_t at = 0; at < buffer->bytes; at += 64)
#if defined(__x86_64__)
        __builtin_ia32_clflush(buffer->memory + at);
    __builtin_ia32_mfence();
#elif defined(__aarch64__)
        __asm__ volatile("dc civac, %0" ::"r"(buffer->memory + at) : "memory");
    __asm__ volatile("dsb ish" ::: "memory");
#else
#error "emptying the caches is written for x86-64 and aarch64 only"
#endif
}

static void get_ready(const span *buffers, int count, bool cold) {
    for (const span *buffer = buffers; buffer < buffers + count; buffer++) {
        if (buffer->original)
            memcpy(buffer->memory, buffer->original, buffer->bytes);
        if (cold)
            evict(buffer);
    }
}

#ifndef DRIVER
#include "guard.h"
#include "held_memory.h"

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

/* The seconds in all `batches`, less the clock's own. In each, the buffers are made ready, and each
 * of `sets` arrays of arguments gets `turns` calls. */
double time_calls(kernel *function, void **arguments, int sets, int64_t turns, int64_t batches,
                  const span *buffers, int count, bool cold) {
    int64_t total = 0, reading = INT64_MAX;
    for (int64_t batch = 0; batch < batches; batch++) {
        get_ready(buffers, count, cold);
        const int64_t before = now(), start = now();
        for (void **at = arguments; at < arguments + sets * SLOTS; at += SLOTS)
            for (int64_t turn = 0; turn < turns; turn++)
                CALL(function, at);
        total += now() - start;
        reading = start - before < reading ? start - before : reading;
    }
    return 1e-9 * (double)(total - batches * reading);
}

/* One call. Returns what it left changed that it must keep, in words. `growth` gets the bytes
 * that it allocated and kept. */
const char *guarded_call(kernel *function, void **arguments, int64_t *growth) {
    const held_memory held = memory_held();
    kernel *const guarded = (kernel *)with_marked_registers((void *)function);
    const float_mode mode = current_mode();
    changes[0] = 0;
    CALL(guarded, arguments);
    restore_mode(mode);
    check_registers();
    *growth = growth_since(held);
    return changes;
}

#else
#include "observe.h"

typedef struct {
    kernel *function;
    void *addresses[SLOTS];
} call;

static void make_call(void *argument) {
    call *self = argument;
    CALL(self->function, self->addresses);
}

/* Arguments: the stage's library, the kernel's name, a file of all slots, the bytes that empty the
 * caches or 0 for warm ones, and then each slot's bytes, with a minus if calls change it in place.
 */
int main(int count, char **words) {
    if (count != 5 + SLOTS)
        fail("it has the wrong arguments");
    FILE *file = fopen(words[3], "rb");
    call next = {.function = (kernel *)symbol(words[1], words[2])};
    span buffers[SLOTS];
    for (int i = 0; i < SLOTS; i++) {
        const size_t bytes = llabs(atoll(words[5 + i]));
        buffers[i] = (span){next.addresses[i] = read_buffer(file, bytes), NULL, bytes};
        if (words[5 + i][0] == '-')
            buffers[i].original = read_buffer(file, bytes);
    }
    const size_t flood = atoll(words[4]);
    const bool cold = flood > 0;
    if (!cold)
        make_call(&next);
    get_ready(buffers, SLOTS, cold);
    /* A simulated cache ignores eviction, so it is flooded. */
    volatile char *water = malloc(flood + 1);
    for (size_t at = 0; water && at < flood; at += 64)
        water[at] = 0;
    observe(make_call, &next);
    return 0;
}

#endif
