/* Change: both steps are inlined. */
#include "vectorised.h"

MATCH_WITH(build_vectorised, compare_in_a_loop, LOOP_ADDS, QB_PADDED_SAMPLES)

QB_VARIANT(.name = "pixel_vector_inlined", .parent = "pixel_vector_loop",
           .citation = "d'Atri et al., version 6", .summary = "the AVX2 steps inlined",
           .needs = QB_AVX2, .traits = QB_FIXED_WORK, .match = match);
