/* RGB pictures as three planes, for `soa` and the stages that descend from it. */
#pragma once
#include "scan.h"

/* Zero bytes after each plane, so that a vector may be loaded from its last pixel. */
enum { QB_PLANE_PADDING = 64 };

typedef struct {
    const uint8_t *plane[3];
    size_t stride;
    int order[3]; /* plane i holds channel order[i] */
} qb_planes;

static inline qb_planes qb_split(qb_context *context, void *(*allocate)(qb_context *, size_t),
                                 const uint8_t *pixels, int height, int width, const int order[3]) {
    const size_t area = (size_t)height * width;
    qb_planes planes = {.stride = width};
    for (int i = 0; i < 3; i++) {
        uint8_t *restrict plane = allocate(context, area + QB_PLANE_PADDING);
        const uint8_t *channel = pixels + order[i];
        for (size_t at = 0; at < area; at++)
            plane[at] = channel[3 * at];
        memset(plane + area, 0, QB_PLANE_PADDING);
        planes.plane[i] = plane;
        planes.order[i] = order[i];
    }
    qb_count(context, 3 * area, 0, 0, 0, 2);
    return planes;
}

/* The source's planes, as a stage's prepared state. */
static inline const qb_planes *qb_prepare_planes(qb_context *context, const qb_source *source,
                                                 const int order[3]) {
    qb_planes *planes = qb_keep(context, sizeof *planes);
    *planes =
        qb_split(context, context->keep, source->pixels, source->height, source->width, order);
    return planes;
}

/* A query with the source and the target in planes of the same order. */
typedef struct {
    qb_planes source, target;
    const qb_rect *rects;
    int rect_count;
} qb_planar_query;

static inline qb_planar_query qb_make_planar(qb_context *context, const qb_planes *source,
                                             const qb_query *query) {
    const qb_planes target =
        qb_split(context, context->scratch, query->target, query->source->block_height,
                 query->source->block_width, source->order);
    return (qb_planar_query){*source, target, query->rects, query->rect_count};
}

QB_INLINE const uint8_t *qb_plane_at(const qb_planes *planes, int plane, int y, int x) {
    return planes->plane[plane] + (size_t)y * planes->stride + x;
}

/* One row of a rectangle, in each plane of a candidate and of the target. */
typedef struct {
    const uint8_t *source[3], *target[3];
} qb_planar_row;

QB_INLINE qb_planar_row qb_row_of(const qb_planar_query *query, const qb_rect *rect, int row, int y,
                                  int x) {
    qb_planar_row result;
    for (int i = 0; i < 3; i++) {
        result.source[i] = qb_plane_at(&query->source, i, y + rect->y + row, x + rect->x);
        result.target[i] = qb_plane_at(&query->target, i, rect->y + row, rect->x);
    }
    return result;
}

QB_INLINE uint32_t qb_squared_difference(uint8_t a, uint8_t b) {
    const int16_t difference = (int16_t)(a - b);
    return (uint32_t)(difference * difference);
}

/* With a sum per plane, compilers see three dot products, and vectorise them as such. */
QB_INLINE uint32_t qb_row_error(qb_planar_row row, int width) {
    uint32_t red = 0, green = 0, blue = 0;
    for (int col = 0; col < width; col++) {
        red += qb_squared_difference(row.source[0][col], row.target[0][col]);
        green += qb_squared_difference(row.source[1][col], row.target[1][col]);
        blue += qb_squared_difference(row.source[2][col], row.target[2][col]);
    }
    return red + green + blue;
}

/* Defines a stage's `search` from its qb_error_function, whose state is a qb_planar_query. */
#define QB_PLANAR_SEARCH(error_of)                                                                 \
    static uint64_t search(qb_context *context, const void *prepared, const qb_query *query,       \
                           qb_set pool) {                                                          \
        const qb_planar_query planar = qb_make_planar(context, prepared, query);                   \
        return qb_scan(context, query, &planar, error_of, pool);                                   \
    }

/* The same for a stage that never stops early, from rect_error(query, rect, y, x). */
#define QB_SEARCH_BY_RECTS(rect_error)                                                             \
    QB_INLINE uint64_t candidate_error(qb_context *context, const void *state, int y, int x,       \
                                       uint64_t limit) {                                           \
        (void)limit;                                                                               \
        const qb_planar_query *query = state;                                                      \
        uint64_t error = 0;                                                                        \
        for (int i = 0; i < query->rect_count; i++) {                                              \
            error += rect_error(query, &query->rects[i], y, x);                                    \
            qb_count_differences(context, 3 * query->rects[i].height * query->rects[i].width);     \
        }                                                                                          \
        return error;                                                                              \
    }                                                                                              \
    QB_PLANAR_SEARCH(candidate_error)
