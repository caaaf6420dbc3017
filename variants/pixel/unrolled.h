/* The scalar versions' two steps, fully unrolled, with each coordinate worked out once. */
#pragma once
#include "slides.h"

/* The slides mask, which needs a power of two. This takes any size that `at` is within one of. */
QB_INLINE int wrap_once(int at, int size) {
    return at < 0 ? at + size : at >= size ? at - size : at;
}

/* The first `count` pixels of the window of this side around (y, x). */
QB_INLINE void copy_window(qb_image picture, int y, int x, int side, int count, int *restrict to) {
    const uint8_t *rows[3];
    int cols[5];
    UNROLLED
    for (int i = 0; i < 3; i++)
        rows[i] = picture.pixels + wrap_once(y + i - side / 2, picture.height) * picture.width * 3;
    UNROLLED
    for (int i = 0; i < side; i++)
        cols[i] = wrap_once(x + i - side / 2, picture.width) * 3;
    UNROLLED
    for (int i = 0; i < count; i++) {
        const uint8_t *pixel = rows[i / side] + cols[i % side];
        to[3 * i] = pixel[0];
        to[3 * i + 1] = pixel[1];
        to[3 * i + 2] = pixel[2];
    }
}

QB_INLINE void build_unrolled(const qb_level *level, int y, int x, int *neighbourhood) {
    copy_window(level->fine, y, x, 5, QB_FINE_PIXELS, neighbourhood);
    copy_window(level->coarse, y / 2, x / 2, 3, 9, neighbourhood + 3 * QB_FINE_PIXELS);
}

/* The first square needs no add. */
enum { UNROLLED_ADDS = 2 * QB_SAMPLES - 1 };

QB_INLINE uint32_t compare_unrolled(const int *candidate, const int *target) {
    uint32_t error = 0;
    UNROLLED
    for (int i = 0; i < QB_SAMPLES; i++) {
        const int difference = candidate[i] - target[i];
        error += difference * difference;
    }
    return error;
}

SEPARATE void call_build_unrolled(const qb_level *level, int y, int x, int *neighbourhood) {
    build_unrolled(level, y, x, neighbourhood);
}

SEPARATE uint32_t call_compare_unrolled(const int *candidate, const int *target) {
    return compare_unrolled(candidate, target);
}
