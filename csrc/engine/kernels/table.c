/* Compiled once per instruction set, with LANES and TABLE defined by the Makefile. */
#include "boxes.h"
#include "cut.h"
#include "nearest.h"
#include "samples.h"
#include "tiles.h"

const kernel_table TABLE = {
    .lanes = LANES,
    .transform = transform,
    .correlate = correlate,
    .finish_strip = finish_strip,
    .penalise_strip = penalise_strip,
    .mask_strip = mask_strip,
    .mark_strip = mark_strip,
    .exact_error = exact_error,
    .match_probes = match_probes,
    .keep_equal = keep_equal,
    .keep_below = keep_below,
    .add_distances = add_distances,
    .copy_channel = copy_channel,
    .cut = cut,
    .project = project,
    .nearest = nearest,
};
