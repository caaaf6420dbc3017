/* How much memory this process holds, so that a call can be seen to leak. */
#pragma once
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

typedef struct {
    int64_t allocated, mapped;
} held_memory;

static held_memory memory_held(void) {
    held_memory held = {0};
#ifdef __linux__
    extern size_t __sanitizer_get_current_allocated_bytes(void) __attribute__((weak));
    if (__sanitizer_get_current_allocated_bytes) /* ASan keeps what is freed mapped for a while */
        return (held_memory){.allocated = (int64_t)__sanitizer_get_current_allocated_bytes()};
    char pages[32] = {0};
    const int file = open("/proc/self/statm", O_RDONLY);
    if (read(file, pages, sizeof pages - 1) > 0)
        held.mapped = atoll(pages) * sysconf(_SC_PAGESIZE);
    close(file);
#endif
#if __GLIBC__ * 100 + __GLIBC_MINOR__ >= 233
    const struct mallinfo2 heap = mallinfo2();
    held.allocated = (int64_t)(heap.uordblks + heap.hblkhd);
#endif
    return held;
}

static int64_t growth_since(held_memory before) {
    const held_memory after = memory_held();
    return after.allocated > before.allocated ? after.allocated - before.allocated
                                              : after.mapped - before.mapped;
}
