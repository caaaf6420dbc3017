/* Keeps a pattern in step: which candidates put its rows, stripes and lattice where they belong. */
#include "job.h"
#include <math.h>
#include <stdlib.h>

enum { PIXEL = 1 << 16 };

/* Whether a block from `place` in the source, put at `start` on the canvas, is within half a pixel
 * of the beat. */
static bool is_in_step(qb_beat beat, qb_axis axis, int start, int place) {
    const int64_t wanted = beat.phase + (int64_t)start * PIXEL + beat.stretch * start / axis.span;
    const int64_t ahead =
        ((int64_t)(place % beat.panel) * PIXEL - wanted + PIXEL / 2) % beat.period;
    return (ahead < 0 ? ahead + beat.period : ahead) < PIXEL;
}

/* Whether a block from `place` goes on with the stripes of the block before it, if there is one. */
static bool follows_stripes(const qb_plan *plan, const site *at, bool across, int place) {
    if (!(across ? at->row : at->col))
        return true;
    const qb_beat beat = plan->beats[across];
    const qb_point before = result_at(plan, at->row - across, at->col - !across)->pick;
    return abs(place % beat.panel - (across ? before.x : before.y) % beat.panel) <
           beat.stripe_reach;
}

static bool keeps_beat(const qb_plan *plan, const site *at, bool across, int place) {
    const qb_axis axis = across ? plan->across : plan->down;
    return is_in_step(plan->beats[across], axis, start_of(axis, across ? at->col : at->row), place);
}

static area unless_empty(area kept, area among) {
    if (is_empty(kept))
        among.is_out_of_step = true;
    else
        among.set = kept.set;
    return among;
}

typedef bool line_test(const qb_plan *, const site *, bool across, int place);

/* The candidates whose row passes a test, or with `across` whose column does. */
static area in_lines(qb_context *context, const qb_plan *plan, const site *at, bool across,
                     line_test *passes, area among) {
    const area kept = empty_area(context, among.corner, among.rows, among.cols);
    const size_t stride = kept.set.stride;
    uint64_t *columns = qb_scratch(context, stride * sizeof *columns);
    memset(columns, across ? 0 : 0xFF, stride * sizeof *columns);
    for (int x = 0; across && x < among.cols; x++)
        columns[x / 64] |= (uint64_t)passes(plan, at, true, among.corner.x + x) << x % 64;
    for (int y = 0; y < among.rows; y++)
        if (across || passes(plan, at, false, among.corner.y + y))
            for (size_t i = 0; i < stride; i++)
                qb_set_word(kept.set, y, 0)[i] = qb_set_word(among.set, y, 0)[i] & columns[i];
    return unless_empty(kept, among);
}

/* The candidates that are nearest to the block's own place plus whole moves. */
static area on_lattice(qb_context *context, const qb_plan *plan, const site *at, area among) {
    const qb_pattern *pattern = &plan->pattern;
    const int64_t *a = pattern->moves[0], *b = pattern->moves[1];
    const int starts[2] = {start_of(plan->down, at->row), start_of(plan->across, at->col)};
    const int corner[2] = {among.corner.y, among.corner.x};
    int64_t own[2]; /* from the area's corner, plus the half pixel that rounds it */
    for (int i = 0; i < 2; i++)
        own[i] = pattern->phase[i] + (int64_t)(starts[i] - corner[i]) * PIXEL + PIXEL / 2 +
                 pattern->stretches[0][i] * starts[0] / plan->down.span +
                 pattern->stretches[1][i] * starts[1] / plan->across.span;
    /* Floats only bound how many of each move can reach the area. */
    const double cell = (double)a[0] * b[1] - (double)a[1] * b[0];
    double least[2] = {INFINITY, INFINITY}, most[2] = {-INFINITY, -INFINITY};
    for (int k = 0; k < 4; k++) {
        const double y = (double)(k / 2 * among.rows) * PIXEL - own[0];
        const double x = (double)(k % 2 * among.cols) * PIXEL - own[1];
        const double times[2] = {(y * b[1] - x * b[0]) / cell, (x * a[0] - y * a[1]) / cell};
        for (int i = 0; i < 2; i++) {
            least[i] = times[i] < least[i] ? times[i] : least[i];
            most[i] = times[i] > most[i] ? times[i] : most[i];
        }
    }
    const area kept = empty_area(context, among.corner, among.rows, among.cols);
    for (int64_t i = (int64_t)least[0] - 1; i <= (int64_t)most[0] + 1; i++)
        for (int64_t j = (int64_t)least[1] - 1, last = (int64_t)most[1] + 1; j <= last; j++) {
            const uint64_t y = (uint64_t)(own[0] + i * a[0] + j * b[0]) / PIXEL;
            const uint64_t x = (uint64_t)(own[1] + i * a[1] + j * b[1]) / PIXEL;
            if (y < (uint64_t)among.rows && x < (uint64_t)among.cols &&
                qb_set_has(among.set, (int)y, (int)x))
                qb_set_add(kept.set, (int)y, (int)x);
        }
    return unless_empty(kept, among);
}

area in_step(qb_context *context, const qb_plan *plan, const site *at, area among) {
    if (plan->pattern.moves[0][0] || plan->pattern.moves[0][1])
        return on_lattice(context, plan, at, among);
    for (int across = 0; across < 2; across++) {
        if (plan->beats[across].period)
            among = in_lines(context, plan, at, across, keeps_beat, among);
        if (plan->beats[across].stripe_reach)
            among = in_lines(context, plan, at, across, follows_stripes, among);
    }
    return among;
}
