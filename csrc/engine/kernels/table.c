/* Compiled once per instruction set, with LANES and TABLE defined by the Makefile. */
#include "boxes.h"
#include "coordinates.h"
#include "cut.h"
#include "nearest.h"
#include "planes.h"
#include "products.h"
#include "samples.h"
#include "sweep.h"
#include "tiles.h"

const kernel_table TABLE = {
    .lanes = LANES,
    .look = look,
    .integrate = integrate,
    .sum_boxes = sum_boxes,
    .transform_down = transform_down,
    .transform_across = transform_across,
#ifdef HALF_FLOATS
    .halve = halve,
#endif
    .correlate = correlate,
    .finish_strip = finish_strip,
    .find_value = find_value,
    .penalise_strip = penalise_strip,
    .mask_strip = mask_strip,
    .mark_strip = mark_strip,
    .exact_error = exact_error,
    .prepare_products = prepare_products,
    .product_share = product_share,
    .match_probes = match_probes,
    .keep_equal = keep_equal,
    .keep_below = keep_below,
    .add_distances = add_distances,
    .split_channels = split_channels,
    .cut = cut,
    .project = project,
    .nearest = nearest,
    .sweep = sweep,
    .walk_tree = walk_tree,
    .place_candidates = place_candidates,
    .place_target = place_target,
    .key_candidates = key_candidates,
    .turn_leaves = turn_leaves,
};
