/* What the families' drivers share. A driver hands one piece of work to observe(), which Callgrind
 * watches by name, or which reads the hardware counters if QUILTBENCH_COUNTERS is set, or traces it
 * if QUILTBENCH_TRACE is. */
#pragma once
#include <dlfcn.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/perf_event.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

/* A stage that hangs must not outlive the harness. */
__attribute__((constructor)) static void end_with_the_harness(void) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}
#endif

enum { NO_COUNTERS = 77 };

static _Noreturn void fail(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    exit(1);
}

static void *symbol(const char *path, const char *name) {
    void *library = dlopen(path, RTLD_NOW), *found = library ? dlsym(library, name) : NULL;
    if (!found)
        fail(dlerror());
    return found;
}

static void *read_with_room(FILE *file, size_t bytes, size_t room) {
    void *buffer;
    if (!file || posix_memalign(&buffer, 4096, room + 1) || fread(buffer, 1, bytes, file) != bytes)
        fail("it cannot read its input");
    return buffer;
}

static void *read_buffer(FILE *file, size_t bytes) {
    return read_with_room(file, bytes, bytes);
}

__attribute__((noinline)) void observed_work(void (*work)(void *), void *argument) {
    work(argument);
    __asm__ volatile("" ::: "memory"); /* a tail call would leave this function early */
}

#ifdef __linux__
#define CACHE_EVENT(cache, operation, result)                                                      \
    PERF_TYPE_HW_CACHE, PERF_COUNT_HW_CACHE_##cache | PERF_COUNT_HW_CACHE_OP_##operation << 8 |    \
                            PERF_COUNT_HW_CACHE_RESULT_##result << 16

/* Prints a line for each event that this processor has: its count, or that it had to share a
 * counter. `wanted` is one event's name, or "all". */
static void count_in_hardware(const char *wanted, void (*work)(void *), void *argument) {
    static const struct {
        const char *name;
        uint32_t type;
        uint64_t config;
    } EVENTS[] = {{"instructions", PERF_TYPE_HARDWARE, PERF_COUNT_HW_INSTRUCTIONS},
                  {"branch_misses", PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_MISSES},
                  {"loads", CACHE_EVENT(L1D, READ, ACCESS)},
                  {"stores", CACHE_EVENT(L1D, WRITE, ACCESS)},
                  {"l1_misses", CACHE_EVENT(L1D, READ, MISS)},
                  {"l3_misses", CACHE_EVENT(LL, READ, MISS)}};
    enum { COUNT = sizeof EVENTS / sizeof *EVENTS };
    int counters[COUNT];
    bool has_counters = false;
    for (int i = 0; i < COUNT; i++) {
        struct perf_event_attr event = {.type = EVENTS[i].type,
                                        .size = sizeof event,
                                        .config = EVENTS[i].config,
                                        .read_format = PERF_FORMAT_TOTAL_TIME_ENABLED |
                                                       PERF_FORMAT_TOTAL_TIME_RUNNING,
                                        .disabled = 1,
                                        .exclude_kernel = 1,
                                        .exclude_hv = 1};
        const bool is_wanted = !strcmp(wanted, "all") || !strcmp(wanted, EVENTS[i].name);
        counters[i] = is_wanted ? (int)syscall(SYS_perf_event_open, &event, 0, -1, -1, 0) : -1;
        has_counters |= counters[i] >= 0;
    }
    if (!has_counters)
        exit(NO_COUNTERS);
    prctl(PR_TASK_PERF_EVENTS_ENABLE);
    work(argument);
    prctl(PR_TASK_PERF_EVENTS_DISABLE);
    for (int i = 0; i < COUNT; i++) {
        struct {
            uint64_t value, enabled, running;
        } got;
        if (read(counters[i], &got, sizeof got) != sizeof got)
            continue;
        if (got.running == got.enabled)
            printf("\ncounted %s %llu\n", EVENTS[i].name, (unsigned long long)got.value);
        else
            printf("\ncounted %s multiplexed\n", EVENTS[i].name);
    }
}
#else
#define count_in_hardware(wanted, work, argument) exit(NO_COUNTERS)
#endif

#if defined(__linux__) && defined(__x86_64__)
void trace(const char *settings, void (*work)(void *), void *argument, bool is_observed);
#else
#define trace(settings, work, argument, is_observed) fail("the tracer is for x86-64 Linux")
#endif

/* Work that leads up to the observed, and leaves its mark on simulated caches too. */
static void rehearse(void (*work)(void *), void *argument) {
    if (getenv("QUILTBENCH_TRACE"))
        trace(getenv("QUILTBENCH_TRACE"), work, argument, false);
    else
        work(argument);
}

static void observe(void (*work)(void *), void *argument) {
    /* For a direct call, a compiler may make a copy of the function under another name. */
    __typeof__(observed_work) *volatile unclonable = observed_work;
    if (getenv("QUILTBENCH_COUNTERS"))
        count_in_hardware(getenv("QUILTBENCH_COUNTERS"), work, argument);
    else if (getenv("QUILTBENCH_TRACE"))
        trace(getenv("QUILTBENCH_TRACE"), work, argument, true);
    else {
        unclonable(work, argument);
        return;
    }
#ifdef __GLIBC__
    extern char __libc_single_threaded __attribute__((weak));
    if (&__libc_single_threaded && !__libc_single_threaded)
        fail("it starts a thread, and only one is observed");
#endif
}
