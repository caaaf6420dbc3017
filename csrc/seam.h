/* The parts of a least-error cut: the error surface, and the path through it. */
#pragma once
#include "quilt.h"

/* Each pixel's squared difference, summed over channels, as a height x width matrix. */
static inline uint64_t *qb_error_surface(qb_context *context, const qb_strip *strip) {
    const int height = strip->height, width = strip->width, channels = strip->channels;
    uint64_t *surface = qb_scratch(context, (size_t)height * width * sizeof *surface);
    for (int y = 0; y < height; y++) {
        const uint8_t *pick = strip->pick + y * strip->pick_stride;
        const uint8_t *canvas = strip->canvas + y * strip->canvas_stride;
        for (int x = 0; x < width; x++) {
            uint32_t sum = 0;
            for (int c = 0; c < channels; c++) {
                const int difference = pick[x * channels + c] - canvas[x * channels + c];
                sum += (uint32_t)(difference * difference);
            }
            surface[(size_t)y * width + x] = sum;
        }
    }
    qb_count(context, (uint64_t)height * width, 2 * channels, channels, 0, 2 * channels + 8);
    return surface;
}

/* A matrix as a path sees it: `length` steps, each across `breadth` cells. */
typedef struct {
    uint64_t *cells;
    int length, breadth;
    ptrdiff_t along, across; /* strides, in cells */
} qb_lattice;

/* The first of the least cells of one step, from `first` to `last`. */
QB_INLINE int qb_least_cell(qb_lattice lattice, int step, int first, int last) {
    const uint64_t *cells = lattice.cells + step * lattice.along;
    int least = first;
    for (int i = first + 1; i <= last; i++)
        if (cells[i * lattice.across] < cells[least * lattice.across])
            least = i;
    return least;
}

/* Turns errors into cumulative costs, in place. */
QB_INLINE void qb_accumulate(qb_context *context, qb_lattice lattice) {
    const int last = lattice.breadth - 1;
    for (int step = 1; step < lattice.length; step++) {
        const uint64_t *before = lattice.cells + (step - 1) * lattice.along;
        for (int i = 0; i <= last; i++) {
            const uint64_t low = before[qb_max(i - 1, 0) * lattice.across];
            const uint64_t high = before[qb_min(i + 1, last) * lattice.across];
            uint64_t least = before[i * lattice.across];
            least = low < least ? low : least;
            least = high < least ? high : least;
            lattice.cells[step * lattice.along + i * lattice.across] += least;
        }
    }
    qb_count(context, (uint64_t)(lattice.length - 1) * lattice.breadth, 1, 0, 2, 40);
}

/* The cheapest way back to step 0 from cell `at` of `step`. */
QB_INLINE void qb_trace_back(qb_lattice lattice, int step, int at, int *path) {
    path[step] = at;
    while (step-- > 0)
        at = path[step] =
            qb_least_cell(lattice, step, qb_max(at - 1, 0), qb_min(at + 1, lattice.breadth - 1));
}

QB_INLINE void qb_cheapest_path(qb_context *context, qb_lattice lattice, int *path) {
    const int last = lattice.length - 1;
    qb_accumulate(context, lattice);
    qb_trace_back(lattice, last, qb_least_cell(lattice, last, 0, lattice.breadth - 1), path);
}

/* The path through a strip's surface, in either direction, with no copy. */
QB_INLINE void qb_path_in_place(qb_context *context, const qb_strip *strip, uint64_t *surface,
                                int *path) {
    const int height = strip->height, width = strip->width;
    if (strip->horizontal)
        qb_cheapest_path(context, (qb_lattice){surface, width, height, 1, width}, path);
    else
        qb_cheapest_path(context, (qb_lattice){surface, height, width, width, 1}, path);
}
