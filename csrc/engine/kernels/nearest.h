/* The search of a neighbour_tree. kernels.h says what each kernel does. */
#pragma once
#include "engine/kernels.h"
#include "pixel.h"
#include "vector.h"
#include <math.h>

static void project(qb_context *context, const neighbour_tree *tree, const uint8_t *neighbourhood,
                    float *coordinates) {
    /* A neighbourhood has a multiple of three samples, and three chains hide the latency. */
    enum { VECTORS = AXES / LANES, CHAINS = 3 };
    const vector *axes = (const vector *)tree->axes;
    vector sums[CHAINS][VECTORS] = {{{0}}};
    for (int at = 0; at < tree->samples; at += CHAINS) {
        UNROLLED
        for (int i = 0; i < CHAINS * VECTORS; i++)
            sums[i / VECTORS][i % VECTORS] +=
                *axes++ * splat((float)neighbourhood[at + i / VECTORS]);
    }
    for (int i = 0; i < VECTORS; i++)
        ((vector *)coordinates)[i] = sums[0][i] + sums[1][i] + sums[2][i];
    qb_count(context, tree->samples * AXES, 1, 1, 0, 4);
}

typedef struct {
    qb_context *context;
    const neighbour_tree *tree;
    const uint8_t *target;
    ranked_match best;
    float limit; /* a bound above this belongs to a worse match than `best` */
    /* If set, it gets the members in place of `target` and `best`. */
    tree_visitor *visit;
    void *argument;
    size_t leaves, tried;
    vector coordinates[AXES];
} hunt;

QB_INLINE void try_member(hunt *self, int member) {
    const neighbour_tree *tree = self->tree;
    const uint8_t *candidate = tree->neighbourhoods + (size_t)member * tree->bytes;
    uint32_t error = 0;
    self->tried++;
    for (int at = 0; at < tree->bytes; at += 64)
        error += qb_distance(candidate + at, self->target + at);
    qb_count_differences(self->context, tree->bytes);
    const ranked_match found = (ranked_match)error << 32 | (uint32_t)tree->places[member];
    self->best = found < self->best ? found : self->best;
}

/* The factor covers the rounding of the axes, of the bounds and of this. */
QB_INLINE void set_limit(hunt *self) {
    const float reach = sqrtf((float)(uint32_t)(self->best >> 32)) + self->tree->slack;
    self->limit = reach * reach * 1.0001f;
}

QB_INLINE vector load_shorts(const int16_t *shorts) {
#if defined(NATIVE_AVX512)
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *)shorts)));
#elif LANES == 8
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)shorts)));
#else
#define SHORT(i) shorts[i]
    return __builtin_convertvector(((lane_mask){EACH_LANE(SHORT)}), vector);
#endif
}

/* To a leaf's members, along its first `count` axes. */
QB_INLINE vector squared_distances(const hunt *self, bool is_short, size_t leaf, int count) {
    vector sums[2] = {{0}};
    UNROLLED
    for (int axis = 0; axis < count; axis++) {
        const size_t at = (leaf * AXES + axis) * LANES;
        const vector members = is_short ? load_shorts(self->tree->short_leaves + at)
                                        : *(const vector *)(self->tree->leaves + at);
        const vector difference = members - self->coordinates[axis];
        sums[axis % 2] += difference * difference;
    }
    qb_count(self->context, count * LANES, 2, 1, 0, is_short ? 2 : 4);
    return sums[0] + sums[1];
}

/* Bounds for all chosen leaves come first, with no branch that depends on them. */
QB_INLINE void search_leaves(hunt *self, int node, unsigned chosen) {
    enum { LEAVES_A_WORD = 64 / LANES, WORDS = (LANES * LANES + 63) / 64 };
    const size_t first_leaf = (size_t)node * LANES;
    uint64_t suspects[WORDS] = {0};
    self->leaves += __builtin_popcount(chosen);
    /* A large tree's leaves come from memory, so their first halves are tried first. */
    for (unsigned rest = self->visit ? chosen : 0; rest; rest &= rest - 1) {
        const int leaf = __builtin_ctz(rest);
        chosen ^=
            !bits_at_most(squared_distances(self, true, first_leaf + leaf, AXES / 2), self->limit)
            << leaf;
    }
    for (; chosen; chosen &= chosen - 1) {
        const int leaf = __builtin_ctz(chosen);
        const vector bounds = self->visit ? squared_distances(self, true, first_leaf + leaf, AXES)
                                          : squared_distances(self, false, first_leaf + leaf, AXES);
        suspects[WORDS > 1 ? leaf / LEAVES_A_WORD : 0] |=
            (uint64_t)bits_at_most(bounds, self->limit) << leaf % LEAVES_A_WORD * LANES;
        qb_count(self->context, LANES, 0, 0, 1, 0);
    }
    for (int word = 0; word < WORDS; word++) {
        if (!suspects[word])
            continue;
        const int first = node * LANES * LANES + word * 64;
        for (uint64_t bits = suspects[word]; self->visit && bits; bits &= bits - 1)
            self->limit = self->visit(self->argument, first + __builtin_ctzll(bits));
        if (self->visit)
            continue;
        for (uint64_t bits = suspects[word]; bits; bits &= bits - 1)
            try_member(self, first + __builtin_ctzll(bits));
        set_limit(self);
    }
}

/* From the target to each child's box. */
QB_INLINE vector box_bounds(const hunt *self, int depth, int node) {
    const vector *lows = (const vector *)self->tree->nodes[depth] + (size_t)node * 2 * BOX_AXES;
    vector sums[2] = {{0}};
    UNROLLED
    for (int axis = 0; axis < BOX_AXES; axis++) {
        const vector at = self->coordinates[axis];
        const vector gap = greater(lows[axis], lesser(lows[BOX_AXES + axis], at)) - at;
        sums[axis % 2] += gap * gap;
    }
    qb_count(self->context, BOX_AXES * LANES, 2, 1, 2, 8);
    return sums[0] + sums[1];
}

/* The nearest box goes first, since a better match rules out more of the rest. */
static void search_node(hunt *self, int depth, int node) {
    const vector bounds = box_bounds(self, depth, node);
    unsigned open = bits_at_most(bounds, self->limit);
    if (depth == 0) {
        search_leaves(self, node, open);
        return;
    }
    for (unsigned next = open & bits_at_most(bounds, least_lane(bounds)); next; next = open) {
        const int lane = __builtin_ctz(next), child = node * LANES + lane;
        if (depth > 1)
            search_node(self, depth - 1, child);
        else
            search_leaves(self, child, bits_at_most(box_bounds(self, 0, child), self->limit));
        open &= ~(1u << lane) & bits_at_most(bounds, self->limit);
    }
}

/* True if a seed is the answer: members are distinct, so no other has error 0. */
QB_INLINE bool begin_hunt(hunt *self, qb_context *context, const neighbour_tree *tree,
                          const uint8_t *neighbourhood, const int seeds[QB_PIXEL_HINTS]) {
    self->context = context;
    self->tree = tree;
    self->target = neighbourhood;
    self->best = UINT64_MAX;
    self->visit = NULL;
    self->leaves = self->tried = 0;
    for (int i = 0; i < QB_PIXEL_HINTS; i++)
        try_member(self, seeds[i]);
    return self->best >> 32 == 0;
}

static ranked_match nearest(qb_context *context, const neighbour_tree *tree,
                            const uint8_t *neighbourhood, const int seeds[QB_PIXEL_HINTS],
                            float *cycles) {
    hunt self;
    *cycles = 0;
    if (begin_hunt(&self, context, tree, neighbourhood, seeds))
        return self.best;
    set_limit(&self);
    float coordinates[AXES];
    project(context, tree, neighbourhood, coordinates);
    for (int axis = 0; axis < AXES; axis++)
        self.coordinates[axis] = splat(coordinates[axis]);
    search_node(&self, tree->depth - 1, 0);
    *cycles = (float)(self.leaves * (LANES > 8 ? 40 : 25) + self.tried * 20);
    return self.best;
}

static size_t walk_tree(qb_context *context, const neighbour_tree *tree, const float *coordinates,
                        float limit, tree_visitor *visit, void *argument) {
    hunt self = {context, tree, .limit = limit, .visit = visit, .argument = argument};
    for (int axis = 0; axis < AXES; axis++)
        self.coordinates[axis] = splat(coordinates[axis]);
    search_node(&self, tree->depth - 1, 0);
    return self.leaves;
}
