/* Builds the index: drop repeated neighbourhoods, project the rest, sort them into a k-d tree, and
 * put boxes around its leaves and nodes. */
#include "neighbours.h"
#include <math.h>

typedef struct {
    float coordinates[AXES];
} projection;

typedef struct {
    float key;
    int member;
} keyed;

static uint64_t hash_of(const uint8_t *row, int bytes) {
    uint64_t hash = 0, word;
    for (int at = 0; at < bytes; at += 8) {
        memcpy(&word, row + at, 8);
        hash = (hash ^ hash >> 29 ^ word) * 0x9E3779B97F4A7C15u;
    }
    return hash >> 32;
}

/* Only the first of equal neighbourhoods can win, and without the others flat and periodic samples
 * are the easiest, not the hardest. Returns how many are left. */
static int keep_distinct(qb_context *context, const uint8_t *table, int count, int bytes,
                         int *places, int *members) {
    const size_t slots = 2 * (size_t)count;
    int *taken = memset(qb_scratch(context, slots * sizeof *taken), -1, slots * sizeof *taken);
    int distinct = 0;
    for (int i = 0; i < count; i++) {
        const uint8_t *row = table + (size_t)i * bytes;
        size_t slot = hash_of(row, bytes) * slots >> 32;
        while (taken[slot] >= 0 && memcmp(table + (size_t)places[taken[slot]] * bytes, row, bytes))
            slot = slot + 1 < slots ? slot + 1 : 0;
        if (taken[slot] < 0)
            places[taken[slot] = distinct++] = i;
        members[i] = taken[slot];
        qb_poll(context);
    }
    qb_count(context, count, bytes / 4, bytes / 8, 1, bytes);
    return distinct;
}

static int widest_axis(const projection *points, const keyed *run, int count) {
    float sums[BOX_AXES] = {0}, squares[BOX_AXES] = {0};
    const int used = qb_min(count, 64);
    const float *origin = points[run[0].member].coordinates;
    for (int i = 0; i < used; i++) {
        const float *point = points[run[(int64_t)i * count / used].member].coordinates;
        for (int axis = 0; axis < BOX_AXES; axis++) {
            sums[axis] += point[axis] - origin[axis];
            squares[axis] += (point[axis] - origin[axis]) * (point[axis] - origin[axis]);
        }
    }
    int widest = 0;
    for (int axis = 0; axis < BOX_AXES; axis++) {
        squares[axis] -= sums[axis] * sums[axis] / (float)used;
        widest = squares[axis] > squares[widest] ? axis : widest;
    }
    return widest;
}

/* Moves the `rank` least keys to the front. */
static void select_least(keyed *run, int count, int rank) {
    uint32_t noise = 1;
    for (int low = 0, high = count - 1; low < high;) {
        noise = noise * 1664525 + 1013904223;
        const float pivot = run[low + (int)((uint64_t)noise * (high - low + 1) >> 32)].key;
        int left = low, right = high;
        while (left <= right) {
            while (run[left].key < pivot)
                left++;
            while (run[right].key > pivot)
                right--;
            if (left <= right) {
                const keyed moved = run[left];
                run[left++] = run[right];
                run[right--] = moved;
            }
        }
        if (rank <= right)
            high = right;
        else if (rank >= left)
            low = left;
        else
            break;
    }
}

/* Splits at powers of two, so that every leaf and node of the tree is one run. */
static void sort_into_tree(qb_context *context, const projection *points, keyed *run, int count,
                           int lanes) {
    if (count <= lanes)
        return;
    qb_poll(context);
    const int axis = widest_axis(points, run, count), half = 1 << (31 - __builtin_clz(count - 1));
    for (int i = 0; i < count; i++)
        run[i].key = points[run[i].member].coordinates[axis];
    select_least(run, count, half);
    sort_into_tree(context, points, run, half, lanes);
    sort_into_tree(context, points, run + half, count - half, lanes);
}

float *infinite_floats(qb_context *context, size_t count) {
    float *floats = qb_keep(context, count * sizeof *floats);
    for (size_t i = 0; i < count; i++)
        floats[i] = INFINITY;
    return floats;
}

/* The nodes above `count` leaves or nodes, whose lows and highs are `high_offset` floats apart. */
static const float *enclose(qb_context *context, const float *children, int count, int lanes,
                            int vectors, int high_offset) {
    float *nodes =
        infinite_floats(context, (size_t)qb_ceil_div(count, lanes) * 2 * BOX_AXES * lanes);
    for (size_t child = 0; child < (size_t)count; child++)
        for (int axis = 0; axis < BOX_AXES; axis++) {
            const float *from = children + (child * vectors + axis) * lanes;
            float low = INFINITY, high = -INFINITY;
            for (int lane = 0; lane < lanes && from[lane] < INFINITY; lane++) {
                low = from[lane] < low ? from[lane] : low;
                high = from[lane + high_offset] > high ? from[lane + high_offset] : high;
            }
            float *to = nodes + (child / lanes * 2 * BOX_AXES + axis) * lanes + child % lanes;
            to[0] = low;
            to[BOX_AXES * lanes] = high;
        }
    qb_count(context, (uint64_t)count * BOX_AXES * lanes, 0, 0, 2, 8);
    return nodes;
}

void add_nodes(qb_context *context, neighbour_tree *tree, int lanes) {
    int count = qb_ceil_div(tree->count, lanes);
    if (tree->leaves)
        tree->nodes[0] = enclose(context, tree->leaves, count, lanes, AXES, 0);
    for (tree->depth = 1; (count = qb_ceil_div(count, lanes)) > 1; tree->depth++)
        tree->nodes[tree->depth] = enclose(context, tree->nodes[tree->depth - 1], count, lanes,
                                           2 * BOX_AXES, BOX_AXES * lanes);
}

static void add_fine_samples(qb_context *context, neighbour_tree *tree, int channels, int lanes) {
    const size_t samples = tree->fine_samples = QB_FINE_PIXELS * channels;
    const size_t run = SWEPT_AT_ONCE * lanes, padded = whole_vectors(tree->count, (int)run);
    uint8_t *fine = memset(qb_keep(context, padded * samples), 0, padded * samples);
    int32_t *energies =
        memset(qb_keep(context, padded * sizeof *energies), 0, padded * sizeof *energies);
    for (size_t i = 0; i < (size_t)tree->count; i++) {
        const uint8_t *own = tree->neighbourhoods + i * tree->bytes;
        for (size_t at = 0; at < samples; at += 4)
            memcpy(fine + i / run * run * samples + at * run + i % run * 4, own + at, 4);
        for (size_t at = 0; at < samples; at++)
            energies[i] += (own[at] - 128) * (own[at] - 128);
    }
    qb_count(context, tree->count * samples, 2, 1, 0, 2);
    tree->fine = fine;
    tree->fine_energies = energies;
}

/* By a few trial searches, each for the mean of two neighbours, which is like the sample and not in
 * it. */
static neighbour_search *cheaper_search(qb_context *context, const kernel_table *kernels,
                                        const neighbour_tree *tree, const uint8_t *table,
                                        int candidates) {
    enum { TRIALS = 16 };
    uint8_t *target = qb_scratch(context, tree->bytes);
    float gain = 0, by_tree, by_sweep = 0;
    for (size_t trial = 0; trial < TRIALS && candidates > 1; trial++) {
        const uint8_t *first =
            table + (2 * trial + 1) * (candidates - 1) / (2 * TRIALS) * tree->bytes;
        for (int at = 0; at < tree->bytes; at++)
            target[at] = (uint8_t)((first[at] + first[tree->bytes + at]) / 2);
        kernels->nearest(context, tree, target, (int[QB_PIXEL_HINTS]){0}, &by_tree);
        if (by_tree > by_sweep / 2) /* else the last sweep stands for this one */
            kernels->sweep(context, tree, target, (int[QB_PIXEL_HINTS]){0}, &by_sweep);
        gain += by_tree - by_sweep;
    }
    return gain > 0 ? kernels->sweep : kernels->nearest;
}

const neighbour_index *index_neighbourhoods(qb_context *context, const qb_level *level) {
    const kernel_table *kernels = best_kernels(context);
    const int candidates = qb_candidate_count(level), lanes = kernels->lanes;
    const int bytes = qb_padded_bytes(level), samples = QB_NEIGHBOURS * level->channels;
    const uint8_t *table =
        qb_tabulate(context, level, qb_scratch(context, (size_t)candidates * bytes));
    int *members = qb_keep(context, candidates * sizeof *members);
    int *firsts = qb_scratch(context, candidates * sizeof *firsts);
    const int count = keep_distinct(context, table, candidates, bytes, firsts, members);

    neighbour_tree tree = {.count = count, .bytes = bytes, .samples = samples};
    tree.axes = principal_axes(context, table, firsts, count, bytes, samples);
    tree.slack = (float)(2 * sqrt(AXES) * (samples + 2) * 0x1p-24 * 255 * sqrt(samples));
    projection *points = qb_scratch(context, count * sizeof *points);
    keyed *order = qb_scratch(context, count * sizeof *order);
    for (int i = 0; i < count; i++) {
        qb_poll(context);
        kernels->project(context, &tree, table + (size_t)firsts[i] * bytes, points[i].coordinates);
        order[i].member = i;
    }
    sort_into_tree(context, points, order, count, lanes);

    uint8_t *neighbourhoods = qb_keep(context, (size_t)count * bytes);
    int *places = qb_keep(context, count * sizeof *places);
    int *moved_to = qb_scratch(context, count * sizeof *moved_to);
    float *leaves = infinite_floats(context, (size_t)qb_ceil_div(count, lanes) * AXES * lanes);
    for (size_t i = 0; i < (size_t)count; i++) {
        const int member = order[i].member;
        moved_to[member] = (int)i;
        places[i] = firsts[member];
        memcpy(neighbourhoods + i * bytes, table + (size_t)places[i] * bytes, bytes);
        float *lane = leaves + i / lanes * AXES * lanes + i % lanes;
        for (int axis = 0; axis < AXES; axis++)
            lane[axis * lanes] = points[member].coordinates[axis];
    }
    for (int i = 0; i < candidates; i++)
        members[i] = moved_to[members[i]];
    tree.neighbourhoods = neighbourhoods;
    tree.places = places;
    tree.leaves = leaves;
    add_nodes(context, &tree, lanes);
    add_fine_samples(context, &tree, level->channels, lanes);

    neighbour_index *index = qb_keep(context, sizeof *index);
    *index = (neighbour_index){tree, members,
                               cheaper_search(context, kernels, &tree, table, candidates)};
    return index;
}
