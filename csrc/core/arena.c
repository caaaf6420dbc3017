#include "arena.h"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define __SANITIZE_ADDRESS__ 1
#endif
#endif
/* AddressSanitizer fences plain buffers to the byte, which is better than these guards. */
#ifdef __SANITIZE_ADDRESS__
enum { SANITIZED = 1 };
#else
enum { SANITIZED = 0 };
#endif

enum { ALIGNMENT = 64, GUARD_BYTE = 0xA5, LARGE = HUGE_PAGE / 2 };

struct buffer {
    uint8_t *data;
    size_t bytes;
    uint8_t *pages; /* guarded buffers only: the writable pages around the data */
    size_t page_bytes;
};

static size_t round_up(size_t value, size_t unit) {
    return (value + unit - 1) / unit * unit;
}

static size_t page_size(void) {
    return (size_t)sysconf(_SC_PAGESIZE);
}

static buffer allocate_plain(size_t bytes) {
    /* Huge pages save most of the page faults, which otherwise rival the set-up's arithmetic. */
    const bool huge = bytes >= LARGE && !SANITIZED;
    /* A short tail is cheaper in small pages than a whole huge one is to clear. */
    if (huge && bytes % HUGE_PAGE > HUGE_PAGE / 4)
        bytes = round_up(bytes, HUGE_PAGE);
    void *data;
    if (posix_memalign(&data, huge ? HUGE_PAGE : ALIGNMENT, bytes ? bytes : 1))
        return (buffer){0};
#ifdef MADV_HUGEPAGE
    if (huge)
        madvise(data, bytes, MADV_HUGEPAGE);
#endif
    return (buffer){.data = data, .bytes = bytes};
}

/* The data starts as guard bytes too, so that relying on cleared memory shows. */
static buffer allocate_guarded(size_t bytes) {
    const size_t page = page_size(), padded = round_up(bytes, ALIGNMENT);
    const size_t writable = round_up(padded + ALIGNMENT, page);
    uint8_t *all = mmap(NULL, writable + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (all == MAP_FAILED)
        return (buffer){0};
    uint8_t *pages = all + page;
    if (mprotect(pages, writable, PROT_READ | PROT_WRITE)) {
        munmap(all, writable + 2 * page);
        return (buffer){0};
    }
    memset(pages, GUARD_BYTE, writable);
    return (buffer){pages + writable - padded, bytes, pages, writable};
}

static void release(buffer *self) {
    if (self->pages)
        munmap(self->pages - page_size(), self->page_bytes + 2 * page_size());
    else
        free(self->data);
    *self = (buffer){0};
}

/* Tasks do not all ask in the same order, and without this each place would come to hold a large
 * buffer. */
static void bring_best_fit(arena *self, size_t bytes) {
    buffer *const next = self->buffers + self->used, *best = next;
    for (buffer *other = next; other < self->buffers + self->count; other++) {
        const bool is_smaller = other->bytes < best->bytes;
        if (bytes < LARGE ? is_smaller && best->bytes >= LARGE
                          : other->bytes >= bytes && (is_smaller || best->bytes < bytes))
            best = other;
    }
    const buffer chosen = *best;
    *best = *next;
    *next = chosen;
}

void *arena_take(arena *self, size_t bytes) {
    if (bytes > SIZE_MAX / 2)
        return NULL;
    if (self->used == self->count) {
        const size_t count = 2 * self->count + 16;
        buffer *grown = realloc(self->buffers, count * sizeof *grown);
        if (!grown)
            return NULL;
        memset(grown + self->count, 0, (count - self->count) * sizeof *grown);
        self->buffers = grown;
        self->count = count;
    }
    if (!self->guarded && !SANITIZED &&
        (bytes >= LARGE || self->buffers[self->used].bytes >= LARGE))
        bring_best_fit(self, bytes);
    buffer *next = &self->buffers[self->used++];
    if (!next->data || next->bytes < bytes || self->guarded) {
        release(next);
        *next = self->guarded && !SANITIZED ? allocate_guarded(bytes) : allocate_plain(bytes);
    }
    return next->data;
}

static bool all_guard_bytes(const uint8_t *from, const uint8_t *to) {
    while (from < to && *from == GUARD_BYTE)
        from++;
    return from == to;
}

bool arena_guards_are_intact(const arena *self, size_t first) {
    for (size_t i = first; i < self->used; i++) {
        const buffer *b = &self->buffers[i];
        if (b->pages && !(all_guard_bytes(b->pages, b->data) &&
                          all_guard_bytes(b->data + b->bytes, b->pages + b->page_bytes)))
            return false;
    }
    return true;
}

void arena_free(arena *self) {
    for (size_t i = 0; i < self->count; i++)
        release(&self->buffers[i]);
    free(self->buffers);
}
