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
    vector coordinates[AXES];
} hunt;

QB_INLINE void try_member(hunt *self, int member) {
    const neighbour_tree *tree = self->tree;
    const uint8_t *candidate = tree->neighbourhoods + (size_t)member * tree->bytes;
    uint32_t error = 0;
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

QB_INLINE vector squared_distances(const hunt *self, const vector *leaf, int first, int count) {
    vector sums[2] = {{0}};
    UNROLLED
    for (int axis = first; axis < first + count; axis++) {
        const vector difference = leaf[axis] - self->coordinates[axis];
        sums[axis % 2] += difference * difference;
    }
    qb_count(self->context, count * LANES, 2, 1, 0, 4);
    return sums[0] + sums[1];
}

/* Bounds for all chosen leaves come first, with no branch that depends on them. */
QB_INLINE void search_leaves(hunt *self, int node, unsigned chosen) {
    enum { LEAVES_A_WORD = 64 / LANES, WORDS = (LANES * LANES + 63) / 64 };
    const vector *leaves = (const vector *)self->tree->leaves + (size_t)node * LANES * AXES;
    uint64_t suspects[WORDS] = {0};
    for (; chosen; chosen &= chosen - 1) {
        const int leaf = __builtin_ctz(chosen);
        const vector bounds = squared_distances(self, leaves + leaf * AXES, 0, AXES);
        suspects[WORDS > 1 ? leaf / LEAVES_A_WORD : 0] |=
            (uint64_t)bits_at_most(bounds, self->limit) << leaf % LEAVES_A_WORD * LANES;
        qb_count(self->context, LANES, 0, 0, 1, 0);
    }
    for (int word = 0; word < WORDS; word++) {
        if (!suspects[word])
            continue;
        for (uint64_t bits = suspects[word]; bits; bits &= bits - 1)
            try_member(self, node * LANES * LANES + word * 64 + __builtin_ctzll(bits));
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

static ranked_match nearest(qb_context *context, const neighbour_tree *tree,
                            const uint8_t *neighbourhood, const int seeds[QB_PIXEL_HINTS]) {
    hunt self;
    self.context = context;
    self.tree = tree;
    self.target = neighbourhood;
    self.best = UINT64_MAX;
    for (int i = 0; i < QB_PIXEL_HINTS; i++)
        try_member(&self, seeds[i]);
    /* Members are distinct, so no other has error 0. */
    if (self.best >> 32 == 0)
        return self.best;
    set_limit(&self);
    float coordinates[AXES];
    project(context, tree, neighbourhood, coordinates);
    for (int axis = 0; axis < AXES; axis++)
        self.coordinates[axis] = splat(coordinates[axis]);
    search_node(&self, tree->depth - 1, 0);
    return self.best;
}
