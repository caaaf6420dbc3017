/* Change: AVX2 multiply-adds, for eight neighbouring candidates at once, so that one load of the
 * target serves eight sums. The target's zero padding cancels the lanes past a row's end. The
 * kernel is in integral_avx2.h. */
#include "integral_avx2.h"

QB_VARIANT(.name = "integral_avx2", .parent = "integral", .citation = "Leutenegger et al., 3",
           .summary = "AVX2 multiply-adds, eight candidates at once", .needs = QB_AVX2,
           .traits = QB_FIXED_WORK, .search = search_by_groups);
