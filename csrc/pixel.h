/* What a stage of pixel synthesis includes: neighbourhoods, and loops over the candidates. */
#pragma once
#include "quilt.h"

/* Samples in an RGB neighbourhood, and with the padding to whole vectors. */
enum { QB_SAMPLES = 3 * QB_NEIGHBOURS, QB_PADDED_SAMPLES = 64 };

/* Worse than any match. */
#define QB_NO_MATCH ((qb_match){{0, 0}, UINT32_MAX})

/* In raster order. */
#define QB_EACH_CANDIDATE(y, x, level)                                                             \
    for (int y = (level)->margin; y < (level)->fine.height - (level)->margin; y++)                 \
        for (int x = (level)->margin; x < (level)->fine.width - (level)->margin; x++)

QB_INLINE int qb_candidate_count(const qb_level *level) {
    return (level->fine.height - 2 * level->margin) * (level->fine.width - 2 * level->margin);
}

/* Candidate number `index`, and the reverse. */
QB_INLINE qb_point qb_candidate_at(const qb_level *level, int index) {
    const int cols = level->fine.width - 2 * level->margin;
    return (qb_point){level->margin + index / cols, level->margin + index % cols};
}

QB_INLINE int qb_candidate_index(const qb_level *level, qb_point at) {
    return (at.y - level->margin) * (level->fine.width - 2 * level->margin) + at.x - level->margin;
}

/* Keeps the earlier of two equal matches. */
QB_INLINE void qb_keep_better(qb_match *best, int y, int x, uint32_t error) {
    if (error < best->error)
        *best = (qb_match){{y, x}, error};
}

/* `at` modulo `size`. It divides only outside the picture. */
QB_INLINE int qb_wrap(int at, int size) {
    return (unsigned)at < (unsigned)size ? at : (at % size + size) % size;
}

QB_INLINE uint8_t *qb_copy_run(qb_image picture, int channels, int y, int x, int length,
                               uint8_t *to) {
    const uint8_t *row =
        picture.pixels + (size_t)qb_wrap(y, picture.height) * picture.width * channels;
    if (x >= 0 && x + length <= picture.width)
        memcpy(to, row + x * channels, length * channels);
    else
        for (int i = 0; i < length; i++)
            memcpy(to + i * channels, row + qb_wrap(x + i, picture.width) * channels, channels);
    return to + length * channels;
}

QB_INLINE void qb_copy_windows(int channels, const qb_level *level, int y, int x, uint8_t *to) {
    to = qb_copy_run(level->fine, channels, y - 2, x - 2, 5, to);
    to = qb_copy_run(level->fine, channels, y - 1, x - 2, 5, to);
    to = qb_copy_run(level->fine, channels, y, x - 2, 2, to);
    for (int dy = -1; dy <= 1; dy++)
        to = qb_copy_run(level->coarse, channels, y / 2 + dy, x / 2 - 1, 3, to);
}

/* Writes the neighbourhood of (y, x) as bytes, with no padding. */
static inline void qb_copy_neighbourhood(const qb_level *level, int y, int x, uint8_t *to) {
    /* Constant lengths turn the copies into a few moves. */
    if (level->channels == 3)
        qb_copy_windows(3, level, y, x, to);
    else if (level->channels == 1)
        qb_copy_windows(1, level, y, x, to);
    else
        qb_copy_windows(level->channels, level, y, x, to);
}

QB_INLINE int qb_padded_bytes(const qb_level *level) {
    return qb_ceil_div(QB_NEIGHBOURS * level->channels, 64) * 64;
}

/* Fills `table` with every candidate's neighbourhood, each padded with zeros. */
static inline uint8_t *qb_tabulate(qb_context *context, const qb_level *level, uint8_t *table) {
    const int bytes = qb_padded_bytes(level);
    uint8_t *to = table;
    QB_EACH_CANDIDATE (y, x, level) {
        memset(to + bytes - 64, 0, 64);
        qb_copy_neighbourhood(level, y, x, to);
        to += bytes;
    }
    qb_count(context, qb_candidate_count(level), 0, 0, 0, QB_NEIGHBOURS * level->channels + bytes);
    return table;
}

/* The sum of 64 squared differences, in the form that compilers turn into 16-bit multiply-adds. */
QB_INLINE uint32_t qb_distance(const uint8_t *a, const uint8_t *b) {
    int32_t sum = 0;
    for (int i = 0; i < 64; i++) {
        const int16_t difference = (int16_t)(a[i] - b[i]);
        sum += difference * difference;
    }
    return (uint32_t)sum;
}
