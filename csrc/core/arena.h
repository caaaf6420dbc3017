/* Arenas: lists of buffers that are reused or freed together. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum { HUGE_PAGE = 2 << 20 };

typedef struct buffer buffer;

/* In a guarded arena each buffer lies between guard bytes and before an unreadable page. */
typedef struct {
    buffer *buffers;
    size_t used, count; /* lowering `used` frees buffers for reuse, in the same order */
    bool guarded;
} arena;

/* NULL if memory ran out. */
void *arena_take(arena *self, size_t bytes);
/* Of the buffers from number `first` on. */
bool arena_guards_are_intact(const arena *self, size_t first);
void arena_free(arena *self);
