/* Sums of squares per candidate, from running sums down the columns and along each row. */
#include "spectra.h"
#include <math.h>

/* Adds the squares of one source row to the column sums, or takes them off. Sums wrap at 2^32,
 * which cancels, because a whole rectangle's sum fits. */
QB_INLINE void add_row(const search_state *search, qb_rect rect, int y, int sign, int count,
                       uint32_t *restrict columns) {
    const engine *engine = search->engine;
    for (int c = rect.first_channel; c < rect.first_channel + rect.channels; c++) {
        const uint8_t *restrict samples =
            engine->planes[c] + (size_t)(rect.y + y) * engine->source.width + rect.x;
        const int mean = engine->means[c];
        for (int x = 0; x < count; x++) {
            const int16_t centred = (int16_t)(samples[x] - mean);
            columns[x] += sign * (uint16_t)(centred * centred);
        }
    }
    qb_count(search->context, (uint64_t)count * rect.channels, 2, 1, 0, 9);
}

/* Moves the rectangle's column sums on to candidate row y, and adds that row's energies. */
static void add_rect(const search_state *search, qb_rect rect, int y, bool is_first,
                     uint32_t *columns, uint32_t *restrict prefixes, uint64_t *restrict totals) {
    const int cols = search->query->source->cols, count = cols + rect.width - 1;
    if (is_first)
        memset(columns, 0, count * sizeof *columns);
    else
        add_row(search, rect, y - 1, -1, count, columns);
    for (int row = is_first ? 0 : rect.height - 1; row < rect.height; row++)
        add_row(search, rect, y + row, +1, count, columns);

    uint32_t sum = prefixes[0] = 0;
    for (int x = 0; x < count; x++)
        prefixes[x + 1] = sum += columns[x];
    for (int x = 0; x < cols; x++)
        totals[x] += (uint64_t)(uint32_t)rect.weight * (prefixes[x + rect.width] - prefixes[x]);
    qb_count(search->context, cols, 3, 1, 0, 32);
}

typedef struct {
    const search_state *search;
    float *values;
    int band_rows;
    _Atomic uint64_t all_bits;
} energies_job;

static void fill_band(qb_context *context, void *argument, int band) {
    energies_job *job = argument;
    search_state search = *job->search;
    search.context = context;
    const qb_query *query = search.query;
    const int rows = query->source->rows, cols = query->source->cols, width = query->source->width;
    const int lanes = search.engine->kernels->lanes, padded = qb_ceil_div(cols, lanes) * lanes;
    uint32_t *columns = qb_scratch(context, (size_t)query->rect_count * width * sizeof *columns);
    uint32_t *prefixes = qb_scratch(context, (width + 1) * sizeof *prefixes);
    uint64_t *totals = qb_scratch(context, cols * sizeof *totals), all_bits = 0;
    float *row = qb_scratch(context, padded * sizeof *row);
    for (int x = cols; x < padded; x++)
        row[x] = INFINITY;

    const int first = band * job->band_rows;
    for (int y = first; y < qb_min(first + job->band_rows, rows); y++) {
        qb_poll(context);
        memset(totals, 0, cols * sizeof *totals);
        for (int i = 0; i < query->rect_count; i++)
            add_rect(&search, query->rects[i], y, y == first, columns + (size_t)i * width, prefixes,
                     totals);
        for (int x = 0; x < cols; x++)
            all_bits |= totals[x];
        /* Vectors convert 32-bit integers only. */
        if (all_bits <= INT32_MAX)
            for (int x = 0; x < cols; x++)
                row[x] = (float)(int32_t)totals[x];
        else
            for (int x = 0; x < cols; x++)
                row[x] = (float)(int64_t)totals[x];
        for (int x = 0; x < padded; x += lanes)
            for (int lane = 0; lane < lanes; lane += 4)
                memcpy(job->values + (size_t)x * rows + y * lanes + lane, row + x + lane,
                       4 * sizeof *row);
        qb_count(context, cols, 0, 0, 0, 20);
    }
    job->all_bits |= all_bits;
}

static const void *build_energies(qb_context *context, const void *argument) {
    const search_state *search = argument;
    const qb_source *source = search->query->source;
    const int lanes = search->engine->kernels->lanes;
    const size_t count = (size_t)qb_ceil_div(source->cols, lanes) * lanes * source->rows;
    /* Each band starts its column sums afresh, so it is kept well taller than a block. */
    const int bands = 2 * qb_max(1, source->rows / (4 * qb_max(source->block_height, 32)));
    void *(*const take)(qb_context *, size_t) =
        search->query->is_one_off ? context->scratch : context->keep;
    energies_job job = {search, take(context, count * sizeof(float)),
                        qb_ceil_div(source->rows, bands), 0};
    qb_parallel(context, bands, fill_band, &job);
    energies *self = take(context, sizeof *self);
    *self = (energies){job.values, (double)job.all_bits};
    return self;
}

const energies *energies_of(const search_state *search) {
    const qb_query *query = search->query;
    if (query->is_one_off)
        return build_energies(search->context, search);
    return qb_cached(search->context, build_energies, search, query->rects,
                     query->rect_count * sizeof *query->rects);
}
