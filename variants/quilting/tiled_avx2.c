/* Change: each 32-bit lane is a candidate, and a tile of 10 x 8 candidates stays in registers. No
 * lane idles at any overlap, no sum crosses lanes, and one load feeds three multiply-adds, so the
 * multipliers bound it. The layout is in pairs.h, the kernel in tile.h, and the search in tiled.h.
 */
#include "avx2.h"

enum { LANES = 8 };
typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));

QB_INLINE lanes add_products(lanes sums, lanes a, lanes b, bool is_fused) {
    (void)is_fused;
    return sums + (lanes)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}

QB_INLINE unsigned lanes_at_most(lanes values, uint32_t limit) {
    return _mm256_movemask_ps((__m256)(values <= limit));
}

#include "tiled.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    return search_by_tiles(context, prepared, query, pool, false);
}

QB_VARIANT(.name = "tiled_avx2", .parent = "integral_avx2",
           .summary = "a candidate in each lane, and a tile of them in registers", .needs = QB_AVX2,
           .prepare = prepare, .search = search);
