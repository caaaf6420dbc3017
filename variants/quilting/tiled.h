/* The search of `tiled_avx2` and `tiled_avx512`. Beside what tile.h needs, the including file
 * defines lanes_at_most(values, limit), which sets a bit for each lane that is not above the limit.
 */
#pragma once
#include "scan.h"
#include "tile.h"

/* A few last columns of candidates would leave most lanes of their tiles idle. They are searched as
 * the rows of a transposed copy, `edge`. */
typedef struct {
    paired_source main, edge;
} tiled_source;

static const uint8_t *transposed(qb_context *context, uint8_t *copy, const uint8_t *pixels,
                                 size_t height, size_t width, size_t stride) {
    for (size_t y = 0; y < height; y++)
        for (size_t x = 0; x < width; x++)
            memcpy(copy + 3 * (x * height + y), pixels + 3 * (y * stride + x), 3);
    qb_count(context, 3 * height * width, 0, 0, 0, 2);
    return copy;
}

static const void *prepare(qb_context *context, const qb_source *source) {
    tiled_source *prepared = qb_keep(context, sizeof *prepared);
    *prepared = (tiled_source){.main = pair_source(context, source)};
    const int rest = source->cols % LANES, width = rest + source->block_width - 1;
    if (rest && rest <= LANES / 2 && source->rows >= LANES) {
        prepared->main.plain.cols -= rest;
        const qb_source edge = {
            .pixels = transposed(context, qb_keep(context, (size_t)3 * width * source->height),
                                 qb_source_at(source, 0, source->cols - rest), source->height,
                                 width, source->width),
            .height = width,
            .width = source->height,
            .channels = 3,
            .block_height = source->block_width,
            .block_width = source->block_height,
            .rows = rest,
            .cols = source->rows};
        prepared->edge = pair_source(context, &edge);
    }
    return prepared;
}

/* The pool holds each candidate that was within the limit when it was met. */
typedef struct {
    qb_context *context;
    const qb_query *query;
    const tiled_source *source;
    lanes (*tile_errors)[TILE_ROWS]; /* of the present tile, in each rectangle */
    qb_set pool;
    uint64_t *errors; /* of the pool's members, in a table of all candidates */
    uint64_t least, limit;
} tiled_search;

/* Judges the candidate in one row and lane of the present tile by its exact error. */
static void consider(tiled_search *search, qb_point at, int row, int lane) {
    const qb_query *query = search->query;
    if (!qb_set_has(query->allowed, at.y, at.x))
        return;
    uint64_t error = 0;
    for (int i = 0; i < query->rect_count; i++)
        error += search->tile_errors[i][row][lane];
    qb_count(search->context, 1, query->rect_count, 0, 2, 4 * query->rect_count + 16);
    qb_set_add(search->pool, at.y, at.x);
    search->errors[(size_t)at.y * query->source->cols + at.x] = error;
    if (error < search->least) {
        search->least = error;
        search->limit = qb_pool_limit(query, error);
    }
}

QB_INLINE void search_band(tiled_search *search, const paired_source *part,
                           const paired_target *targets, int y, int tile_rows, bool is_fused) {
    const int rects = search->query->rect_count, cols = part->plain.cols;
    const paired_source *main = &search->source->main;
    for (int x = 0; x < cols; x += LANES) {
        qb_poll(search->context);
        for (int i = 0; i < rects; i++)
            score_tile(part, targets[i], y, x, tile_rows, is_fused, search->tile_errors[i]);
        const uint32_t limit = search->limit < UINT32_MAX ? search->limit : UINT32_MAX;
        for (int r = 0; r < tile_rows; r++) {
            /* A sum that wraps is too small, so it never hides a candidate. */
            lanes errors = {0};
            for (int i = 0; i < rects; i++)
                errors += search->tile_errors[i][r];
            unsigned close = lanes_at_most(errors, limit) & ((1u << qb_min(LANES, cols - x)) - 1);
            for (; close; close &= close - 1) {
                const int lane = __builtin_ctz(close);
                consider(search,
                         part == main ? (qb_point){y + r, x + lane}
                                      : (qb_point){x + lane, main->plain.cols + y + r},
                         r, lane);
            }
        }
    }
}

QB_INLINE void search_part(tiled_search *search, const paired_source *part, bool is_fused) {
    qb_context *context = search->context;
    const qb_query *query = search->query;
    const int rows = part->plain.rows, height = query->source->block_height,
              width = query->source->block_width;
    const uint64_t candidates = (uint64_t)rows * part->plain.cols;
    const bool is_edge = part == &search->source->edge;
    const uint8_t *target =
        !is_edge ? query->target
                 : transposed(context, qb_scratch(context, (size_t)3 * height * width),
                              query->target, height, width, width);
    paired_target *targets = qb_scratch(context, query->rect_count * sizeof *targets);
    for (int i = 0; i < query->rect_count; i++) {
        const qb_rect rect = query->rects[i],
                      flipped = {
                          .y = rect.x, .x = rect.y, .height = rect.width, .width = rect.height};
        const uint64_t samples = 3 * rect.height * rect.width;
        targets[i] = pair_target(context, &part->plain, target, is_edge ? flipped : rect);
        /* 13 loads of 2 bytes a sample serve 40 products. */
        qb_count(context, candidates, samples + 6, samples + 1, 0, samples * 13 / 20 + 24);
    }
    qb_count(context, candidates, 0, 0, 1, 0);
    for (int y = 0; y < rows;) {
        /* The last band overlaps the one before, unless single rows are cheaper. Those have one
         * chain of sums, which a fused multiply-add would lengthen. */
        if (rows >= TILE_ROWS && rows - y >= TILE_ROWS / 2) {
            search_band(search, part, targets, qb_min(y, rows - TILE_ROWS), TILE_ROWS, is_fused);
            y += TILE_ROWS;
        } else {
            search_band(search, part, targets, y++, 1, false);
        }
    }
}

QB_INLINE uint64_t search_by_tiles(qb_context *context, const tiled_source *source,
                                   const qb_query *query, qb_set pool, bool is_fused) {
    tiled_search search = {.context = context,
                           .query = query,
                           .source = source,
                           .tile_errors =
                               qb_scratch(context, query->rect_count * sizeof *search.tile_errors),
                           .pool = pool,
                           .errors = qb_error_table(context, query->source),
                           .least = UINT64_MAX,
                           .limit = UINT64_MAX};
    const paired_source *parts[] = {&source->main, &source->edge};
    for (int i = 0; i < 2 && parts[i]->rows; i++)
        search_part(&search, parts[i], is_fused);
    QB_EACH_USED_WORD (word, pool.words, query->source->rows * pool.stride) {
        const uint64_t *errors =
            search.errors + word / pool.stride * query->source->cols + word % pool.stride * 64;
        for (uint64_t members = pool.words[word]; members; members &= members - 1)
            if (errors[__builtin_ctzll(members)] > search.limit)
                pool.words[word] ^= members & -members;
    }
    return search.least;
}
