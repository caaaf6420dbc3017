/* Change: 16 candidates a vector, and where the processor has VNNI, one instruction for the
 * multiply-add and the add after it. */
#include "avx512.h"
#include "quilt.h"

enum { LANES = 16 };
typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));

QB_INLINE lanes add_products(lanes sums, lanes a, lanes b, bool is_fused) {
#ifndef QB_EMULATE
    if (is_fused) { /* the intrinsic would need the whole function compiled for it */
        __asm__("vpdpwssd %2, %1, %0" : "+v"(sums) : "v"(a), "v"(b));
        return sums;
    }
#endif
    (void)is_fused;
    return sums + (lanes)_mm512_madd_epi16((__m512i)a, (__m512i)b);
}

QB_INLINE unsigned lanes_at_most(lanes values, uint32_t limit) {
    return _mm512_cmple_epu32_mask((__m512i)values, _mm512_set1_epi32((int32_t)limit));
}

#include "tiled.h"

static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,
                       qb_set pool) {
    return context->cpu & QB_VNNI ? search_by_tiles(context, prepared, query, pool, true)
                                  : search_by_tiles(context, prepared, query, pool, false);
}

QB_VARIANT(.name = "tiled_avx512", .parent = "tiled_avx2",
           .summary = "16 candidates a vector, and VNNI", .needs = QB_AVX512, .prepare = prepare,
           .search = search);
