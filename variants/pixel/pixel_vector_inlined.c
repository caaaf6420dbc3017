/* Change: both steps are inlined. */
#include "unrolled.h"
#include "vectorised.h"

MATCH_WITH(build_unrolled, compare_in_a_loop, LOOP_ADDS, QB_PADDED_SAMPLES)

QB_VARIANT(.name = "pixel_vector_inlined", .parent = "pixel_vector_loop",
           .citation = "d'Atri et al., version 6", .summary = "both steps inlined",
           .needs = QB_AVX2, .traits = QB_FIXED_WORK, .match = match);
