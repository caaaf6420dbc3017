/* The kernel of the tiled stages: the errors of a tile of candidates, for any width of vector. The
 * including file defines LANES, the type `lanes` of so many uint32_t, and add_products(sums, a, b,
 * is_fused), which adds to each lane the products of its 16-bit halves. */
#pragma once
#include "pairs.h"

#define UNROLLED _Pragma("GCC unroll 16")
/* Without it gcc loads a vector again for each use, and regroups the sums until they spill. */
#ifdef QB_EMULATE
#define KEEP_IN_REGISTER(vector) (void)(vector)
#else
#define KEEP_IN_REGISTER(vector) __asm__("" : "+v"(vector))
#endif

/* A tile is TILE_ROWS x LANES candidates. Its sums, a step's targets, a source vector and a product
 * fill AVX2's 16 registers. */
enum { TILE_ROWS = 10 };

QB_INLINE lanes load_lanes(const uint32_t *first) {
    lanes loaded;
    memcpy(&loaded, first, sizeof loaded);
    return loaded;
}

/* Source row r meets target row t in candidate row r - t, so with a whole tile and step, 13 source
 * vectors and 4 broadcasts feed 40 multiply-adds. The loops have constant bounds, which clang needs
 * in order to unroll them. */
QB_INLINE void add_step(lanes *sums, int tile_rows, int step_rows, const uint32_t *corner,
                        const step *step, bool is_fused) {
    const uint32_t *source = corner + step->offset;
    __asm__("" : "+r"(source)); /* Intel splits an operand with an index into two operations */
    lanes targets[STEP_ROWS];
    UNROLLED
    for (int t = 0; t < STEP_ROWS; t++)
        targets[t] = (lanes){0} + step->pairs[t % step_rows];
    UNROLLED
    for (int r = 0; r < TILE_ROWS + STEP_ROWS - 1; r++) {
        if (r >= tile_rows + step_rows - 1)
            break;
        lanes pairs = load_lanes(source + r * 2 * LANES);
        /* The first and last rows have few uses, and are cheaper as operands in memory. */
        if (STEP_ROWS - 1 <= r && r < tile_rows)
            KEEP_IN_REGISTER(pairs);
        UNROLLED
        for (int t = 0; t < STEP_ROWS; t++)
            if (t < step_rows && 0 <= r - t && r - t < tile_rows) {
                sums[r - t] = add_products(sums[r - t], pairs, targets[t], is_fused);
                KEEP_IN_REGISTER(sums[r - t]);
            }
    }
}

/* The errors in one rectangle of the tile whose first candidate is (y, x), from s^2 - 2st + t^2. */
QB_INLINE void score_tile(const paired_source *source, paired_target target, int y, int x,
                          int tile_rows, bool is_fused, lanes *restrict errors) {
    const uint32_t *corner = source->rows[(size_t)x / LANES * 3 * source->plain.height + y];
    lanes products[TILE_ROWS] = {{0}};
    for (const step *step = target.steps; step < target.singles; step++)
        add_step(products, tile_rows, STEP_ROWS, corner, step, is_fused);
    for (const step *step = target.singles; step < target.end; step++)
        add_step(products, tile_rows, 1, corner, step, is_fused);

    const qb_rect rect = target.rect;
    const size_t stride = source->plain.width + 1;
    const uint32_t *top = source->squares + (y + rect.y) * stride + x + rect.x;
    UNROLLED
    for (int r = 0; r < TILE_ROWS; r++, top += stride) {
        if (r >= tile_rows)
            break;
        const uint32_t *bottom = top + rect.height * stride;
        const lanes squares = load_lanes(bottom + rect.width) - load_lanes(bottom) -
                              load_lanes(top + rect.width) + load_lanes(top);
        errors[r] = squares + target.squares - 2 * products[r];
    }
}
