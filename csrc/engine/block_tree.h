/* An index for the search of small blocks in a large source. docs/engine.md says why it is exact.
 */
#pragma once
#include "engine.h"

typedef struct {
    region_axes axes;
    neighbour_tree tree; /* its places count the candidates in raster order */
} block_tree;

/* For the query's rectangles, built on first use. It takes about 50 bytes a candidate. */
const block_tree *block_tree_of(const search_state *search);
