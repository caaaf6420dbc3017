/* The blend of docs/natural.md: the smooth field that restores the source's steps across seams, by
 * one multigrid cycle. It is some ten times as fast as `poisson`, and reaches twice as far. */
#include "window.h"
#include <stdlib.h>

enum { LEVELS = 4, STEPS = 3, RING = 4 };
/* Chebyshev's nodes from 2 to 8: the part of the Laplacian's spectrum that a coarser grid misses.
 */
static const float NODES[STEPS] = {7.6f, 2.4f, 5};
static const float FINEST_SCREENING = 1.0f / 256;

/* First the pull on each sample, and then the field that answers it. */
typedef struct {
    float *samples;
    int height, width, channels;
} grid;

QB_INLINE size_t row_length(grid self) {
    return (size_t)self.width * self.channels;
}

QB_INLINE int clamped(int index, int count) {
    return qb_min(qb_max(index, 0), count - 1);
}

/* Past an edge, a row repeats. */
QB_INLINE float *row_of(grid self, int y) {
    return self.samples + clamped(y, self.height) * row_length(self);
}

/* A constant number of channels lets the compiler keep a pixel in one vector. */
#define FOR_CHANNELS(channels, function, ...)                                                      \
    ((channels) == 3   ? function(3, __VA_ARGS__)                                                  \
     : (channels) == 1 ? function(1, __VA_ARGS__)                                                  \
                       : function(channels, __VA_ARGS__))

/* Pulls the two sides of a seam towards the mean step that their patches have in the source. */
QB_INLINE void pull_at_seam(int channels, const qb_window *window, int y, int x, int dy, int dx,
                            float *first, float *second) {
    if (!window->regions[origin_at(window, y, x)] ||
        !window->regions[origin_at(window, y + dy, x + dx)])
        return; /* a hole that is still open */
    int64_t ahead = continued(window, y, x, dy, dx);
    int64_t behind = continued(window, y + dy, x + dx, -dy, -dx);
    const int64_t here = origin_at(window, y, x), there = origin_at(window, y + dy, x + dx);
    const float share = ahead >= 0 && behind >= 0 ? 0.5f : 1;
    ahead = ahead >= 0 ? ahead : there;
    behind = behind >= 0 ? behind : here;
    for (int c = 0; c < channels; c++) {
        const float missing = ((sample_of(window, ahead, c) - sample_of(window, there, c)) +
                               (sample_of(window, here, c) - sample_of(window, behind, c))) *
                              share;
        first[c] -= missing;
        second[c] += missing;
    }
}

/* Of the seams to the right of row y's pixels, or below them. Most runs have none. */
QB_INLINE void pull_row(int channels, const qb_window *window, grid pull, int y, bool below) {
    enum { RUN = 8 };
    const uint32_t *own = window->origins + (size_t)y * window->width;
    const uint32_t *next = own + (below ? window->width : 1);
    const uint32_t step = below ? window->source_width : 1;
    float *first = row_of(pull, y), *second = first + (below ? row_length(pull) : (size_t)channels);
    for (int start = 0, count = window->width - !below; start < count; start += RUN) {
        uint32_t parted = start + RUN > count;
        if (!parted)
            for (int i = 0; i < RUN; i++)
                parted |= next[start + i] - own[start + i] - step;
        for (int x = start; parted && x < qb_min(start + RUN, count); x++)
            if (next[x] != own[x] + step)
                pull_at_seam(channels, window, y, x, below, !below, first + x * channels,
                             second + x * channels);
    }
}

QB_INLINE void find_pull(int channels, const qb_window *window, grid pull) {
    memset(pull.samples, 0, row_length(pull) * sizeof(float));
    for (int y = 0; y < pull.height; y++) {
        pull_row(channels, window, pull, y, false);
        if (y + 1 == pull.height)
            break;
        memset(row_of(pull, y + 1), 0, row_length(pull) * sizeof(float));
        pull_row(channels, window, pull, y, true);
    }
}

QB_INLINE float gathered(float a, float b, float c, float d) {
    return 0.25f * (a + d) + 0.75f * (b + c);
}

QB_INLINE float between(float near, float far) {
    return 0.75f * near + 0.25f * far;
}

/* Repeats the first and the last pixel of a row that has room for two more at either end. */
QB_INLINE void pad(int channels, float *row, int width) {
    float *last = row + (size_t)(width - 1) * channels;
    for (int c = 0; c < channels; c++) {
        row[c - channels] = row[c];
        last[c + channels] = last[c + 2 * channels] = last[c];
    }
}

QB_INLINE void coarsen(int channels, grid fine, grid coarse, float *restrict line) {
    for (int y = 0; y < coarse.height; y++) {
        const float *a = row_of(fine, 2 * y - 1), *b = row_of(fine, 2 * y);
        const float *c = row_of(fine, 2 * y + 1), *d = row_of(fine, 2 * y + 2);
        for (size_t i = 0; i < row_length(fine); i++)
            line[i] = gathered(a[i], b[i], c[i], d[i]);
        pad(channels, line, fine.width);
        float *restrict to = row_of(coarse, y);
        for (ptrdiff_t x = 0; x < coarse.width; x++)
            for (ptrdiff_t i = 0, at = 2 * x * channels; i < channels; i++, at++)
                to[x * channels + i] = gathered(line[at - channels], line[at], line[at + channels],
                                                line[at + 2 * channels]);
    }
}

/* Row y of a coarse grid at twice its width. */
QB_INLINE void widen(int channels, grid coarse, int y, float *restrict line, float *restrict wide) {
    memcpy(line, row_of(coarse, y), row_length(coarse) * sizeof *line);
    pad(channels, line, coarse.width);
    for (ptrdiff_t x = 0; x < coarse.width; x++)
        for (ptrdiff_t i = 0, at = x * channels; i < channels; i++, at++) {
            wide[2 * x * channels + i] = between(line[at], line[at - channels]);
            wide[(2 * x + 1) * channels + i] = between(line[at], line[at + channels]);
        }
}

/* One step of Jacobi's towards (screening - laplacian) field = pull. `to` may be `pull`. */
QB_INLINE void relax(int channels, ptrdiff_t length, const float *restrict up,
                     const float *restrict row, const float *restrict down, const float *pull,
                     float screening, float rate, float *to) {
    const float kept = 1 - rate * (4 + screening);
    for (ptrdiff_t i = 0; i < length; i++)
        to[i] = kept * row[i] +
                rate * (pull[i] + ((up[i] + down[i]) + (row[i - channels] + row[i + channels])));
}

/* Rows with room at either end: a ring for each step, one for the coarse grid, and a spare. */
typedef struct {
    float *samples;
    size_t stride;
} lines;
enum { WIDE = STEPS, SPARE, LINES = SPARE * RING + 1 };

QB_INLINE float *line_of(lines self, int ring, int y) {
    return self.samples + (ring * RING + (y & (RING - 1))) * self.stride + MAX_CHANNELS;
}

/* Starts from the coarse grid's field, if there is one. Each step follows a row behind the one
 * before, so that all stay in the cache. */
QB_INLINE void solve(int channels, grid self, const grid *coarse, float screening, lines work) {
    const size_t length = row_length(self);
    for (int y = -1; coarse && y <= 0; y++)
        widen(channels, *coarse, y, line_of(work, SPARE, 0), line_of(work, WIDE, y));
    for (int front = 0; front < self.height + STEPS; front++) {
        float *restrict start = line_of(work, 0, front);
        if (coarse && front < self.height) {
            const int near = front / 2, far = near + (front % 2 ? 1 : -1);
            if (far > near)
                widen(channels, *coarse, far, line_of(work, SPARE, 0), line_of(work, WIDE, far));
            const float *a = line_of(work, WIDE, near), *b = line_of(work, WIDE, far);
            for (size_t i = 0; i < length; i++)
                start[i] = between(a[i], b[i]);
        } else {
            memset(start, 0, length * sizeof *start);
        }
        for (int step = 0, y = front - 1; step < STEPS && y >= 0; step++, y--) {
            if (y >= self.height)
                continue;
            float *pull = row_of(self, y), *row = line_of(work, step, y);
            const float *up = line_of(work, step, clamped(y - 1, self.height));
            const float *down = line_of(work, step, clamped(y + 1, self.height));
            const float rate = 1 / (NODES[step] + screening);
            pad(channels, row, self.width);
            if (step + 1 < STEPS)
                relax(channels, length, up, row, down, pull, screening, rate,
                      line_of(work, step + 1, y));
            else
                relax(channels, length, up, row, down, pull, screening, rate, pull);
        }
    }
}

QB_INLINE void cycle(int channels, const qb_window *window, const grid *grids, lines work) {
    find_pull(channels, window, grids[0]);
    for (int level = 1; level < LEVELS; level++)
        coarsen(channels, grids[level - 1], grids[level], line_of(work, SPARE, 0));
    for (int level = LEVELS - 1; level >= 0; level--)
        solve(channels, grids[level], level + 1 < LEVELS ? grids + level + 1 : NULL,
              FINEST_SCREENING * (float)(1 << 2 * level), work);
}

bool mend(const qb_window *window, float *changes) {
    grid grids[LEVELS] = {{changes, window->height, window->width, window->channels}};
    lines work = {NULL, (row_length(grids[0]) + 4 * MAX_CHANNELS) / 16 * 16};
    size_t starts[LEVELS], count = LINES * work.stride;
    for (int level = 1; level < LEVELS; level++) {
        const grid finer = grids[level - 1];
        grids[level] = (grid){NULL, (finer.height + 1) / 2, (finer.width + 1) / 2, finer.channels};
        starts[level] = count;
        count += grids[level].height * row_length(grids[level]);
    }
    if (posix_memalign((void **)&work.samples, 64, count * sizeof(float)))
        return false;
    for (int level = 1; level < LEVELS; level++)
        grids[level].samples = work.samples + starts[level];
    FOR_CHANNELS(window->channels, cycle, window, grids, work);
    free(work.samples);
    return true;
}
