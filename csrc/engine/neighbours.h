/* An index for exact nearest-neighbour search among a level's neighbourhoods. docs/pixels.md says
 * why it is exact. */
#pragma once
#include "kernels.h"
#include "pixel.h"

typedef struct {
    const kernel_table *kernels;
    neighbour_tree tree;
    const int *members; /* for each candidate, the member of the tree that equals it */
} neighbour_index;

/* neighbours.c */
const neighbour_index *index_neighbourhoods(qb_context *context, const qb_level *level);

/* axes.c: about the principal axes of `count` rows of `table`, laid out as in neighbour_tree. Each
 * is zero or has length 1, and they are orthogonal but for the rounding to float. */
const float *principal_axes(qb_context *context, const uint8_t *table, const int *rows, int count,
                            int bytes, int samples);
