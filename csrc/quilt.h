/* What a variant includes: the interface, the core's services, and the operation counters. */
#pragma once
#include "interface.h"
#include <string.h>

#define QB_EXPORT __attribute__((visibility("default")))
#define QB_INLINE static inline __attribute__((always_inline))

#if defined(__AVX512F__)
#define QB_BUILT_FOR (QB_AVX2 | QB_AVX512)
#elif defined(__AVX2__)
#define QB_BUILT_FOR QB_AVX2
#else
#define QB_BUILT_FOR 0
#endif

/* Declares the file's stage: QB_VARIANT(.name = "mine", .parent = "soa", .search = search); */
#define QB_VARIANT(...)                                                                            \
    QB_EXPORT const qb_variant qb_stage = {                                                        \
        .interface_version = QB_INTERFACE_VERSION, .built_for = QB_BUILT_FOR, __VA_ARGS__}

#ifdef QB_COUNTING
enum { QB_COUNTS = 1 };
#else
enum { QB_COUNTS = 0 };
#endif

/* Records `times` repetitions of some work. Outside the counting build it compiles to nothing. */
QB_INLINE void qb_count(qb_context *context, uint64_t times, uint64_t adds, uint64_t multiplies,
                        uint64_t compares, uint64_t bytes) {
    if (QB_COUNTS) {
        context->counts.adds += times * adds;
        context->counts.multiplies += times * multiplies;
        context->counts.compares += times * compares;
        context->counts.bytes += times * bytes;
    }
}

/* Records squared differences of 8-bit samples: subtract, multiply, add, and two bytes read. */
QB_INLINE void qb_count_differences(qb_context *context, uint64_t samples) {
    qb_count(context, samples, 2, 1, 0, 2);
}

/* The core owns all memory, so a variant frees nothing. It is aligned to 64 bytes, not cleared, and
 * never NULL: when memory runs out or the job is cancelled, a service does not return. */

/* Memory that lasts as long as the prepared source. */
QB_INLINE void *qb_keep(qb_context *context, size_t bytes) {
    return context->keep(context, bytes);
}

/* Memory that lasts until the variant's function, or the parallel task, returns. */
QB_INLINE void *qb_scratch(qb_context *context, size_t bytes) {
    return context->scratch(context, bytes);
}

/* Lets Ctrl-C through. Call it every few milliseconds of work. */
QB_INLINE void qb_poll(qb_context *context) {
    context->poll(context);
}

/* Runs task(context, argument, index) for each index below `count`, on the job's idle threads
 * and this one. A task must not call qb_cached. */
QB_INLINE void qb_parallel(qb_context *context, int count, qb_task *task, void *argument) {
    context->parallel(context, count, task, argument);
}

/* Returns build(context, argument), which runs only once for each builder and key. */
QB_INLINE const void *qb_cached(qb_context *context, qb_builder *build, const void *argument,
                                const void *key, size_t key_bytes) {
    return context->cached(context, build, argument, key, key_bytes);
}

QB_INLINE int qb_min(int a, int b) {
    return a < b ? a : b;
}

QB_INLINE int qb_max(int a, int b) {
    return a > b ? a : b;
}

QB_INLINE int qb_ceil_div(int a, int b) {
    return (a + b - 1) / b;
}

/* In scratch memory. */
QB_INLINE qb_set qb_empty_set(qb_context *context, const qb_source *source) {
    const size_t stride = qb_ceil_div(source->cols, 64);
    const size_t bytes = source->rows * stride * sizeof(uint64_t);
    return (qb_set){memset(qb_scratch(context, bytes), 0, bytes), stride};
}

QB_INLINE uint64_t *qb_set_word(qb_set set, int y, int x) {
    return &set.words[(size_t)y * set.stride + (unsigned)x / 64];
}

QB_INLINE bool qb_set_has(qb_set set, int y, int x) {
    return *qb_set_word(set, y, x) >> ((unsigned)x % 64) & 1;
}

QB_INLINE void qb_set_add(qb_set set, int y, int x) {
    *qb_set_word(set, y, x) |= (uint64_t)1 << ((unsigned)x % 64);
}

QB_INLINE void qb_add_all(qb_set set, const qb_source *source) {
    memset(set.words, 0xFF, source->rows * set.stride * sizeof *set.words);
    for (int y = 0; y < source->rows; y++)
        *qb_set_word(set, y, source->cols - 1) = UINT64_MAX >> (-source->cols & 63);
}

/* The first of `count` words from `word` on that is not zero, or `count`. Most sets are sparse. */
QB_INLINE size_t qb_next_word(const uint64_t *words, size_t word, size_t count) {
    while (word < count && !words[word]) {
        word++;
        for (uint64_t any = 0; word % 16 == 0 && word + 16 <= count; word += 16) {
            for (int i = 0; i < 16; i++)
                any |= words[word + i];
            if (any)
                break;
        }
    }
    return word;
}

#define QB_EACH_USED_WORD(word, words, count)                                                      \
    for (size_t word = 0; (word = qb_next_word(words, word, count)) < (count); word++)

/* The largest error that belongs in the pool, if `least` is the least. It saturates. */
QB_INLINE uint64_t qb_pool_limit(const qb_query *query, uint64_t least) {
    __uint128_t limit = least + (__uint128_t)least * query->tolerance / 10000;
    return limit > UINT64_MAX ? UINT64_MAX : (uint64_t)limit;
}

QB_INLINE uint64_t qb_penalty_at(qb_penalties penalties, int y, int x) {
    if (!penalties.cells)
        return 0;
    return penalties
        .cells[(size_t)(y >> penalties.shift) * penalties.stride + (x >> penalties.shift)];
}

/* The first sample of pixel (y, x) of the source, and of the target. */
QB_INLINE const uint8_t *qb_source_at(const qb_source *source, int y, int x) {
    return source->pixels + ((size_t)y * source->width + x) * source->channels;
}

QB_INLINE const uint8_t *qb_target_at(const qb_query *query, int y, int x) {
    return query->target + ((size_t)y * query->source->block_width + x) * query->source->channels;
}
