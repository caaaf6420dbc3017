/* The integral image of a source's squared samples. */
#pragma once
#include "quilt.h"

/* (height + 1) x (width + 1) sums, and then a vector of zeros. They wrap at 2^32, which cancels in
 * any difference that itself fits 32 bits, as a rectangle's sum does. */
static inline const uint32_t *integral_of_squares(qb_context *context, const qb_source *source) {
    const size_t height = source->height, width = source->width;
    const size_t count = (height + 1) * (width + 1), padding = 16;
    uint32_t *squares = qb_keep(context, (count + padding) * sizeof *squares);
    memset(squares, 0, (width + 1) * sizeof *squares);
    memset(squares + count, 0, padding * sizeof *squares);
    for (size_t y = 0; y < height; y++) {
        uint32_t *above = squares + y * (width + 1), *row = above + width + 1, sum = 0;
        row[0] = 0;
        for (size_t x = 0; x < width; x++) {
            const uint8_t *pixel = qb_source_at(source, y, x);
            sum += (uint32_t)(pixel[0] * pixel[0] + pixel[1] * pixel[1] + pixel[2] * pixel[2]);
            row[x + 1] = above[x + 1] + sum;
        }
    }
    qb_count(context, height * width, 4, 3, 0, 3 + 8);
    return squares;
}
