/* Change: the comparison is a loop over the vectors, and neighbourhoods are built by the scalar
 * code of version 2 again, as in the authors' program. */
#include "unrolled.h"
#include "vectorised.h"

SEPARATE uint32_t compare(const int *candidate, const int *target) {
    return compare_in_a_loop(candidate, target);
}

MATCH_WITH(call_build_unrolled, compare, LOOP_ADDS, QB_PADDED_SAMPLES)

QB_VARIANT(.name = "pixel_vector_loop", .parent = "pixel_vector",
           .citation = "d'Atri et al., version 5",
           .summary = "the AVX2 comparison as a loop, with the scalar builder", .needs = QB_AVX2,
           .traits = QB_FIXED_WORK, .match = match);
