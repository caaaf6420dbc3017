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

QB_INLINE const float *pixel_at(const qb_window *window, int y, int x) {
    return window->values + origin_at(window, y, x) * window->channels;
}

/* What pixel (y + dy, x + dx) would be if the patch at (y, x) went on; NULL if it cannot. */
QB_INLINE const float *continued(const qb_window *window, int y, int x, int dy, int dx) {
    const uint32_t origin = (uint32_t)origin_at(window, y, x), width = window->source_width;
    const int source_y = (int)(origin / width) + dy, source_x = (int)(origin % width) + dx;
    if (source_y < 0 || source_y >= window->source_height || source_x < 0 || source_x >= (int)width)
        return NULL;
    const size_t index = (size_t)source_y * width + source_x;
    return window->regions[index] == window->regions[origin]
               ? window->values + index * window->channels
               : NULL;
}

/* Whether a seam runs between the two. */
QB_INLINE bool is_parted(const qb_window *window, int y, int x, int dy, int dx) {
    return is_inside(window, y + dy, x + dx) &&
           origin_at(window, y + dy, x + dx) !=
               origin_at(window, y, x) + (int64_t)dy * window->source_width + dx;
}

/* mend.c. False if there is no memory. */
enum { MEND_REACH = 64 };
bool mend(const qb_window *window, float *changes);
