/* Spreads the picks over the source: a candidate pays for the pixels and the colours that nearby
 * blocks have shown. Only blocks that the schedule always places first count, so the threads' order
 * does not. */
#include "job.h"

/* Along one axis: the cells that a pick shares pixels with, and how many of a step's. */
typedef struct {
    int first, end;
    int *shared;
} footprint;

static void measure(footprint *self, int pick, int step, int shift, int cells) {
    self->first = qb_max(pick - step, 0) >> shift;
    self->end = qb_min(((pick + step) >> shift) + 1, cells);
    for (int cell = self->first; cell < self->end; cell++) {
        const int distance = (cell << shift) + (1 << shift >> 1) - pick;
        self->shared[cell] = qb_max(step - qb_max(distance, -distance), 0);
    }
}

/* In 256ths of a use. A colour's surplus runs from 0, if it is still lacking, to 512. */
static void add_surpluses(const uint16_t *shares, const int *shown, int picks, uint64_t *cells,
                          size_t count) {
    enum {
        FAIR_PICKS = 16,
        USES = 12
    }; /* the first few picks cannot be even, so some are assumed */
    int16_t surpluses[QB_COLOURS];
    for (int colour = 0; colour < QB_COLOURS; colour++) {
        const int fair = qb_max(shares[count * QB_COLOURS + colour], 1);
        const int surplus =
            256 * (shown[colour] + FAIR_PICKS * fair) / ((picks + FAIR_PICKS) * fair);
        surpluses[colour] = (int16_t)qb_min(surplus, 512);
    }
    for (size_t i = 0; i < count; i++) {
        int sum = 0;
        for (int colour = 0; colour < QB_COLOURS; colour++)
            sum += (int16_t)shares[i * QB_COLOURS + colour] * surpluses[colour];
        cells[i] += USES * sum / QB_WHOLE_SHARE;
    }
}

static uint64_t least_allowed(qb_penalties use, const qb_query *query) {
    const int side = 1 << use.shift, run = qb_min(side, 64);
    uint64_t least = UINT64_MAX;
    for (int top = 0; top < query->source->rows; top += side)
        for (int x = 0; x < query->source->cols; x += run) {
            const uint64_t here = qb_penalty_at(use, top, x);
            for (int y = top; here < least && y < qb_min(top + side, query->source->rows); y++)
                if (*qb_set_word(query->allowed, y, x) >> x % 64 << (64 - run))
                    least = here;
        }
    return least;
}

/* Of one whole earlier use. Its cap keeps all sums within 64 bits. */
static uint64_t full_price(const qb_plan *plan, const qb_query *query) {
    uint64_t samples = 0;
    for (const qb_rect *rect = query->rects; rect < query->rects + query->rect_count; rect++)
        if (rect->first_channel < plan->colour_channels)
            samples += (uint64_t)rect->height * rect->width * rect->channels * rect->weight;
    const __uint128_t price = (__uint128_t)samples * plan->reuse.price >> 8;
    return price < (uint64_t)1 << 46 ? (uint64_t)price : (uint64_t)1 << 46;
}

qb_penalties reuse_penalties(qb_context *context, const qb_plan *plan, const site *at,
                             const qb_query *query) {
    const qb_source *source = &plan->source;
    const int down = source->block_height - plan->down.overlap;
    const int across = source->block_width - plan->across.overlap;
    const int shift = plan->reuse.shift;
    const int rows = ((source->rows - 1) >> shift) + 1, cols = ((source->cols - 1) >> shift) + 1;
    const size_t count = (size_t)rows * cols;
    uint64_t *cells = memset(qb_scratch(context, count * sizeof *cells), 0, count * sizeof *cells);
    footprint ys = {.shared = qb_scratch(context, rows * sizeof(int))};
    footprint xs = {.shared = qb_scratch(context, cols * sizeof(int))};
    const uint16_t *shares = plan->reuse.shares;
    int shown[QB_COLOURS] = {0}, picks = 0;

    for (int back = 0; back <= qb_min(QB_RECALL, at->row); back++) {
        const int end = qb_min(at->col + back + (back > 0), plan->across.count);
        for (int col = qb_max(at->col - QB_RECALL, 0); col < end; col++) {
            const qb_point pick = result_at(plan, at->row - back, col)->pick;
            measure(&ys, pick.y, down, shift, rows);
            measure(&xs, pick.x, across, shift, cols);
            for (int y = ys.first; y < ys.end; y++)
                for (int x = xs.first; x < xs.end; x++)
                    cells[(size_t)y * cols + x] += (uint32_t)(ys.shared[y] * xs.shared[x]);
            const size_t cell = (size_t)(pick.y >> shift) * cols + (pick.x >> shift);
            for (int colour = 0; shares && colour < QB_COLOURS; colour++)
                shown[colour] += shares[cell * QB_COLOURS + colour];
            picks++;
        }
    }
    for (size_t i = 0; i < count; i++)
        cells[i] = cells[i] ? 256 * cells[i] / ((uint64_t)down * across) : 0;
    for (size_t i = 0; plan->reuse.earlier && i < count; i++)
        cells[i] += plan->reuse.earlier[i];
    if (shares)
        add_surpluses(shares, shown, picks, cells, count);

    const qb_penalties penalties = {cells, shift, cols};
    const uint64_t least = least_allowed(penalties, query), price = full_price(plan, query);
    for (size_t i = 0; i < count; i++)
        cells[i] = cells[i] > least ? price * (cells[i] - least) >> 8 : 0;
    return penalties;
}
