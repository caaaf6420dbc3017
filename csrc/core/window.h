/* What the blends ask of a window of a finished quilt. */
#pragma once
#include "api.h"
#include "quilt.h"

enum { MAX_CHANNELS = 16 };

QB_INLINE bool is_inside(const qb_window *window, int y, int x) {
    return y >= 0 && y < window->height && x >= 0 && x < window->width;
}

QB_INLINE int64_t origin_at(const qb_window *window, int y, int x) {
    return window->origins[(size_t)y * window->width + x];
}

QB_INLINE float sample_of(const qb_window *window, int64_t origin, int c) {
    const int64_t at = origin * window->channels + c;
    return window->values ? window->values[at] : window->bytes[at];
}

QB_INLINE float sample_at(const qb_window *window, int y, int x, int c) {
    return sample_of(window, origin_at(window, y, x), c);
}

/* The origin that pixel (y + dy, x + dx) would have if the patch at (y, x) went on; -1 if it
 * cannot. */
QB_INLINE int64_t continued(const qb_window *window, int y, int x, int dy, int dx) {
    const uint32_t origin = (uint32_t)origin_at(window, y, x), width = window->source_width;
    const int source_y = (int)(origin / width) + dy, source_x = (int)(origin % width) + dx;
    if (source_y < 0 || source_y >= window->source_height || source_x < 0 || source_x >= (int)width)
        return -1;
    const int64_t index = (int64_t)source_y * width + source_x;
    return window->regions[index] == window->regions[origin] ? index : -1;
}

/* Whether a seam runs between the two. */
QB_INLINE bool is_parted(const qb_window *window, int y, int x, int dy, int dx) {
    return is_inside(window, y + dy, x + dx) &&
           origin_at(window, y + dy, x + dx) !=
               origin_at(window, y, x) + (int64_t)dy * window->source_width + dx;
}

/* mend.c. Its coarsest grid has cells of MEND_GRID pixels. False if there is no memory. */
enum { MEND_REACH = 64, MEND_GRID = 8 };
bool mend(const qb_window *window, float *changes);
