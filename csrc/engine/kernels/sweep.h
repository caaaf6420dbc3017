/* The search of all of a level's neighbourhoods in turn, for a sample that has no principal axes.
 * kernels.h says what the kernel does. */
#pragma once
#include "nearest.h"
#include "products.h"

/* Adds the products of each lane's four samples with the four of `target`. */
QB_INLINE lane_mask add_products(lane_mask sums, const uint8_t *samples, const int8_t *target,
                                 bool uses_vnni) {
#if LANES > 4 && (LANES == 8 || defined(NATIVE_AVX512))
    int32_t four;
    memcpy(&four, target, sizeof four);
    const bytes source_u8 = *(const unaligned_bytes *)samples,
                target_i8 = ON_BYTES(set1_epi32)(four);
#ifdef NATIVE_AVX512
    if (uses_vnni) { /* the intrinsic would need the whole function compiled for it */
        __asm__("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(source_u8), "v"(target_i8));
        return sums;
    }
#endif
    sums += (lane_mask)ON_BYTES(madd_epi16)(ON_BYTES(maddubs_epi16)(source_u8, target_i8),
                                            ON_BYTES(set1_epi16)(1));
#else
    for (int lane = 0; lane < LANES; lane++)
        for (int i = 0; i < 4; i++)
            sums[lane] += samples[4 * lane + i] * target[i];
#endif
    (void)uses_vnni;
    return sums;
}

/* The target is rounded down to even numbers, so that two products fit 16 bits, and `slack` is how
 * far that moves it. Reading the samples bounds it. */
QB_INLINE void sweep_with(bool uses_vnni, hunt *self, const int8_t *halves, int constant,
                          float slack) {
    const neighbour_tree *tree = self->tree;
    const int groups = tree->fine_samples / 4;
    const uint8_t *samples = tree->fine;
    float limit = -1;
    for (int first = 0; first < tree->count; first += SWEPT_AT_ONCE * LANES) {
        lane_mask sums[SWEPT_AT_ONCE] = {{0}};
        for (int group = 0; group < groups; group++) {
            UNROLLED
            for (int i = 0; i < SWEPT_AT_ONCE; i++, samples += 4 * LANES)
                sums[i] = add_products(sums[i], samples, halves + 4 * group, uses_vnni);
        }
        if (limit < 0) {
            const float reach = sqrtf((float)(uint32_t)(self->best >> 32)) + slack;
            limit = reach * reach * 1.0001f + 4;
        }
        uint64_t close = 0;
        UNROLLED
        for (int i = 0; i < SWEPT_AT_ONCE; i++) {
            const lane_mask errors =
                ((const lane_mask *)(tree->fine_energies + first))[i] - 4 * sums[i] + constant;
            close |= (uint64_t)bits_at_most(__builtin_convertvector(errors, vector), limit)
                     << i * LANES;
        }
        for (; close && first + __builtin_ctzll(close) < tree->count;
             close &= close - 1, limit = -1)
            try_member(self, first + __builtin_ctzll(close));
    }
    qb_count(self->context, tree->count, tree->fine_samples + 2, tree->fine_samples + 1, 1,
             tree->fine_samples + 4);
}

static ranked_match sweep(qb_context *context, const neighbour_tree *tree,
                          const uint8_t *neighbourhood, const int seeds[QB_PIXEL_HINTS],
                          float *cycles) {
    hunt self;
    *cycles = 0;
    if (begin_hunt(&self, context, tree, neighbourhood, seeds))
        return self.best;
    int8_t halves[QB_FINE_PIXELS * MAX_CHANNELS];
    int constant = 0, odd = 0;
    for (int i = 0; i < tree->fine_samples; i++) {
        const int even = neighbourhood[i] & ~1;
        halves[i] = (int8_t)(even / 2 - 64);
        constant += even * even - 128 * 128;
        odd += neighbourhood[i] & 1;
    }
    if (has_vnni(context))
        sweep_with(true, &self, halves, constant, sqrtf((float)odd));
    else
        sweep_with(false, &self, halves, constant, sqrtf((float)odd));
    *cycles = (float)tree->count * (float)(tree->fine_samples + 4) / (LANES > 4 ? 32 : 3) +
              (float)self.tried * 20;
    return self.best;
}
