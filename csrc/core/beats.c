/* Keeps a pattern in step: which candidates put its rows and columns where they belong. */
#include "job.h"

/* Whether a block from `place` in the source, put at `start` on the canvas, is within half a pixel
 * of the beat. */
static bool is_in_step(qb_beat beat, qb_axis axis, int start, int place) {
    enum { PIXEL = 1 << 16 };
    const int64_t wanted = beat.phase + (int64_t)start * PIXEL + beat.stretch * start / axis.span;
    const int64_t ahead =
        ((int64_t)(place % beat.panel) * PIXEL - wanted + PIXEL / 2) % beat.period;
    return (ahead < 0 ? ahead + beat.period : ahead) < PIXEL;
}

static area on_beat(qb_context *context, const qb_plan *plan, const site *at, bool across,
                    area among) {
    const qb_axis axis = across ? plan->across : plan->down;
    const qb_beat beat = plan->beats[across];
    const int start = start_of(axis, across ? at->col : at->row);
    const area kept = empty_area(context, among.corner, among.rows, among.cols);
    const size_t stride = kept.set.stride;
    uint64_t *columns = qb_scratch(context, stride * sizeof *columns);
    memset(columns, across ? 0 : 0xFF, stride * sizeof *columns);
    for (int x = 0; across && x < among.cols; x++)
        columns[x / 64] |= (uint64_t)is_in_step(beat, axis, start, among.corner.x + x) << x % 64;
    for (int y = 0; y < among.rows; y++)
        if (across || is_in_step(beat, axis, start, among.corner.y + y))
            for (size_t i = 0; i < stride; i++)
                qb_set_word(kept.set, y, 0)[i] = qb_set_word(among.set, y, 0)[i] & columns[i];
    return is_empty(kept) ? among : kept;
}

area in_step(qb_context *context, const qb_plan *plan, const site *at, area among) {
    for (int across = 0; across < 2; across++)
        if (plan->beats[across].period)
            among = on_beat(context, plan, at, across, among);
    return among;
}
