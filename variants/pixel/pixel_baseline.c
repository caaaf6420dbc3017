/* The method as the slides first write it: for each output pixel, build every candidate's
 * neighbourhood in fresh memory, wrapping each coordinate by a remainder, and compare. */
#include "allocating.h"

static int *copy_pixel(qb_image picture, int y, int x, int *to) {
    y = (y + picture.height) % picture.height;
    x = (x + picture.width) % picture.width;
    for (int c = 0; c < 3; c++)
        *to++ = picture.pixels[(y * picture.width + x) * 3 + c];
    return to;
}

SEPARATE void build(const qb_level *level, int y, int x, int *neighbourhood) {
    for (int i = 0; i < QB_FINE_PIXELS; i++)
        neighbourhood = copy_pixel(level->fine, y + i / 5 - 2, x + i % 5 - 2, neighbourhood);
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++)
            neighbourhood = copy_pixel(level->coarse, y / 2 + dy, x / 2 + dx, neighbourhood);
}

SEPARATE uint32_t compare(const int *candidate, const int *target) {
    uint32_t error = 0;
    for (int i = 0; i < QB_SAMPLES; i++)
        error += (candidate[i] - target[i]) * (candidate[i] - target[i]);
    return error;
}

static qb_match match(qb_context *context, const void *prepared, const qb_pixel_query *query) {
    (void)prepared;
    count_search(context, query->level, 2 * QB_SAMPLES, QB_SAMPLES);
    return search_allocating(query, build, compare);
}

QB_VARIANT(.name = "pixel_baseline", .citation = "d'Atri et al., baseline",
           .summary = "builds and compares every neighbourhood, for every pixel",
           .traits = QB_FIXED_WORK, .match = match);
