/* The layout of the tiled stages, for vectors of LANES lanes. A pair is a sample and its right
 * neighbour, as the 16-bit halves of a uint32_t, so neighbouring pairs belong to neighbouring
 * candidates. */
#pragma once
#include "squares.h"

/* A panel starts at every LANES-th column and is twice as wide, so a vector that starts in its left
 * half lies within it. Its rows are a constant apart, which leaves the kernel no address to
 * compute, and with AVX2 each is one cache line. */
typedef uint32_t panel_row[2 * LANES];

typedef struct {
    qb_source plain;
    const panel_row *rows; /* panels x 3 channels x height */
    const uint32_t *squares;
} paired_source;

enum { STEP_ROWS = 4 };

/* Pairs of the target, one below the other, and where the first lies in the source's pairs from a
 * candidate in a panel's first column. */
typedef struct {
    size_t offset;
    uint32_t pairs[STEP_ROWS];
} step;

/* One rectangle of the target. The steps from `singles` on have one row each. */
typedef struct {
    qb_rect rect;
    const step *steps, *singles, *end;
    uint32_t squares;
} paired_target;

static paired_source pair_source(qb_context *context, const qb_source *source) {
    const int height = source->height, width = source->width;
    const int panels = qb_ceil_div(width, LANES) + 1;
    panel_row *rows = qb_keep(context, (size_t)panels * 3 * height * sizeof *rows);
    uint32_t *restrict pairs = qb_scratch(context, (panels + 1) * LANES * sizeof *pairs);
    memset(pairs, 0, (panels + 1) * LANES * sizeof *pairs);
    for (int y = 0; y < height; y++)
        for (int channel = 0; channel < 3; channel++) {
            const uint8_t *samples = qb_source_at(source, y, 0) + channel;
            for (int x = 0; x + 1 < width; x++)
                pairs[x] = samples[3 * x] | samples[3 * x + 3] << 16;
            pairs[width - 1] = samples[3 * (width - 1)];
            for (size_t panel = 0; panel < (size_t)panels; panel++)
                memcpy(rows[(3 * panel + channel) * height + y], pairs + panel * LANES,
                       sizeof *rows);
        }
    qb_count(context, (uint64_t)3 * height * width, 0, 0, 0, 2 + 4 + 16);
    return (paired_source){*source, rows, integral_of_squares(context, source)};
}

/* An odd last column is paired with zeros. */
static paired_target pair_target(qb_context *context, const qb_source *source,
                                 const uint8_t *target, qb_rect rect) {
    const size_t columns = 3 * qb_ceil_div(rect.width, 2);
    const int whole = rect.height / STEP_ROWS, rest = rect.height % STEP_ROWS;
    step *steps = qb_scratch(context, columns * (whole + rest) * sizeof *steps);
    step *next = steps, *next_single = steps + columns * whole;
    uint32_t squares = 0;
    for (int channel = 0; channel < 3; channel++)
        for (int col = 0; col < rect.width; col += 2)
            for (int row = 0, count; row < rect.height; row += count) {
                const int y = rect.y + row, x = rect.x + col;
                const size_t panel = (size_t)x / LANES * 3 + channel;
                count = row < whole * STEP_ROWS ? STEP_ROWS : 1;
                step *made = count > 1 ? next++ : next_single++;
                made->offset = (panel * source->height + y) * 2 * LANES + x % LANES;
                for (int i = 0; i < count; i++) {
                    const uint8_t *samples =
                        target + 3 * ((size_t)(y + i) * source->block_width + x) + channel;
                    const uint32_t left = samples[0], right = col + 1 < rect.width ? samples[3] : 0;
                    made->pairs[i] = left | right << 16;
                    squares += left * left + right * right;
                }
            }
    qb_count(context, 3 * rect.height * rect.width, 1, 1, 0, 3);
    return (paired_target){rect, steps, next, next_single, squares};
}
