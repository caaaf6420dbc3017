/* Change: one buffer serves all candidates. */
#include "unrolled.h"

MATCH_WITH(call_build_unrolled, call_compare_unrolled, UNROLLED_ADDS, QB_SAMPLES)

QB_VARIANT(.name = "pixel_reuse", .parent = "pixel_unrolled",
           .citation = "d'Atri et al., version 2", .summary = "no allocation for each candidate",
           .traits = QB_FIXED_WORK, .match = match);
