/* Change: both steps are inlined, so a neighbourhood need not pass through memory. */
#include "unrolled.h"

MATCH_WITH(build_unrolled, compare_unrolled, UNROLLED_ADDS, QB_SAMPLES)

QB_VARIANT(.name = "pixel_inlined", .parent = "pixel_reuse", .citation = "d'Atri et al., version 3",
           .summary = "all functions inlined", .traits = QB_FIXED_WORK, .match = match);
