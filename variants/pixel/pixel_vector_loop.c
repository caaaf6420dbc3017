/* Change: the comparison is a loop over the vectors. */
#include "vectorised.h"

SEPARATE uint32_t compare(const int *candidate, const int *target) {
    return compare_in_a_loop(candidate, target);
}

MATCH_WITH(call_build_vectorised, compare, LOOP_ADDS, QB_PADDED_SAMPLES)

QB_VARIANT(.name = "pixel_vector_loop", .parent = "pixel_vector",
           .citation = "d'Atri et al., version 5", .summary = "the AVX2 comparison as a loop",
           .needs = QB_AVX2, .traits = QB_FIXED_WORK, .match = match);
