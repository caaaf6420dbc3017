/* Puts buffers into the caches, or takes them out of them. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum { LINE_BYTES = 64 };

typedef struct {
    char *memory;
    size_t bytes;
    bool is_written;
} buffer;

/* Leaves the caches about as a call would have: it goes through the buffers side by side, and
 * dirties the lines of those that calls write. Copying into them left the originals there instead.
 */
static void warm(const buffer *buffers, int count) {
    enum { STEP_BYTES = 4096 };
    size_t steps = 1;
    for (int i = 0; i < count; i++)
        steps += buffers[i].bytes / STEP_BYTES;
    for (size_t step = 0; step < steps; step++)
        for (const buffer *each = buffers; each < buffers + count; each++) {
            const size_t lines = (each->bytes + LINE_BYTES - 1) / LINE_BYTES,
                         end = lines * (step + 1) / steps;
            volatile char *const memory = each->memory;
            for (size_t line = lines * step / steps; line < end; line++) {
                const char value = memory[line * LINE_BYTES];
                if (each->is_written)
                    memory[line * LINE_BYTES] = value;
            }
        }
}

static void evict(buffer self) {
    for (size_t at = 0; at < self.bytes; at += LINE_BYTES)
#if defined(__x86_64__)
        __builtin_ia32_clflush(self.memory + at);
    __builtin_ia32_mfence();
#elif defined(__aarch64__)
        __asm__ volatile("dc civac, %0" ::"r"(self.memory + at) : "memory");
    __asm__ volatile("dsb ish" ::: "memory");
#else
#error "emptying the caches is written for x86-64 and aarch64 only"
#endif
}
