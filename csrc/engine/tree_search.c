/* Walks the tree of boxes, nearest first, and gives an exact sum to each candidate that is close
 * enough. */
#include "block_tree.h"
#include <math.h>

/* About what they cost, with their cache misses. */
static const double LEAF_CYCLES = 8, VISIT_CYCLES = 150;
enum { WAITING = 4 };

typedef struct {
    const search_state *search;
    const neighbour_tree *tree;
    uint64_t least, limit;
    qb_set suspects; /* were within the limit when they were met */
    double cycles, budget;
    float unit;
    /* Candidates wait here while their pixels are fetched. */
    qb_point waiting[WAITING];
    size_t arrived;
} walk;

static void consider(walk *self, int y, int x) {
    if (!qb_set_has(self->search->query->allowed, y, x))
        return;
    const uint64_t error = error_at(self->search, y, x, self->limit);
    self->cycles += self->search->exact_cycles + VISIT_CYCLES;
    if (error <= self->limit)
        qb_set_add(self->suspects, y, x);
    if (error < self->least)
        self->limit = qb_pool_limit(self->search->query, self->least = error);
}

/* The factor covers the rounding of the axes, of the bounds and of this. */
static float highest_bound(const walk *self) {
    const float reach = sqrtf((float)self->limit) / self->unit + self->tree->slack;
    return self->cycles > self->budget ? -1 : reach * reach * 1.0001f;
}

static float visit(void *argument, int member) {
    walk *self = argument;
    const qb_source *source = self->search->query->source;
    const int place = self->tree->places[qb_min(member, self->tree->count - 1)];
    qb_point *slot = &self->waiting[self->arrived % WAITING];
    if (self->arrived++ >= WAITING)
        consider(self, slot->y, slot->x);
    *slot = (qb_point){place / source->cols, place % source->cols};
    __builtin_prefetch(qb_set_word(self->search->query->allowed, slot->y, slot->x));
    for (int y = 0; y < source->block_height; y++) {
        __builtin_prefetch(qb_source_at(source, slot->y + y, slot->x));
        __builtin_prefetch(qb_source_at(source, slot->y + y, slot->x) + 63);
    }
    return highest_bound(self);
}

bool search_by_tree(const search_state *search, double *cycles, qb_set pool, uint64_t *least) {
    const qb_query *query = search->query;
    const kernel_table *kernels = search->engine->kernels;
    const block_tree *index = block_tree_of(search);
    walk self = {search,
                 &index->tree,
                 UINT64_MAX,
                 UINT64_MAX,
                 qb_empty_set(search->context, query->source),
                 0,
                 *cycles,
                 index->axes.unit,
                 .arrived = 0};
    for (int i = 0; i < query->hint_count; i++)
        consider(&self, query->hints[i].y, query->hints[i].x);
    float coordinates[AXES];
    kernels->place_target(search->context, &index->axes, query->target, coordinates);
    const size_t leaves = kernels->walk_tree(search->context, &index->tree, coordinates,
                                             highest_bound(&self), visit, &self);
    for (size_t i = 0; i < WAITING && i < self.arrived; i++)
        consider(&self, self.waiting[i].y, self.waiting[i].x);
    const bool is_done = self.cycles <= self.budget;
    *cycles = self.cycles + (double)leaves * kernels->lanes * LEAF_CYCLES;
    if (is_done)
        add_within(search, self.suspects, self.limit, INFINITY, pool);
    *least = self.least;
    return is_done;
}
