/* An index for exact nearest-neighbour search among a level's neighbourhoods. docs/pixels.md says
 * why it is exact. */
#pragma once
#include "kernels.h"
#include "pixel.h"

typedef struct {
    neighbour_tree tree;
    const int *members;       /* for each candidate, the member of the tree that equals it */
    neighbour_search *search; /* by the tree, or a sweep if that rules out too little */
} neighbour_index;

/* neighbours.c */
const neighbour_index *index_neighbourhoods(qb_context *context, const qb_level *level);
/* In kept memory. */
float *infinite_floats(qb_context *context, size_t count);
/* Puts boxes around a tree's leaves. One with short leaves brings its lowest nodes. */
void add_nodes(qb_context *context, neighbour_tree *tree, int lanes);

/* axes.c: about the principal axes of `count` rows of `table`, laid out as in neighbour_tree. Each
 * is zero or has length 1, and they are orthogonal but for the rounding to float. */
const float *principal_axes(qb_context *context, const uint8_t *table, const int *rows, int count,
                            int bytes, int samples);
