/* Change: planes go in the order of their total intensity, in the hope that the brightest channel
 * also differs most and passes the limit soonest. */
#include "planar.h"

static const void *prepare(qb_context *context, const qb_source *source) {
    const size_t area = (size_t)source->height * source->width;
    uint64_t totals[3] = {0};
    for (size_t at = 0; at < area; at++)
        for (int channel = 0; channel < 3; channel++)
            totals[channel] += source->pixels[3 * at + channel];
    qb_count(context, 3 * area, 1, 0, 0, 1);

    int order[3];
    for (int channel = 0; channel < 3; channel++) {
        int rank = 0;
        for (int other = 0; other < 3; other++)
            rank += totals[other] > totals[channel] ||
                    (totals[other] == totals[channel] && other < channel);
        order[rank] = channel;
    }
    return qb_prepare_planes(context, source, order);
}

QB_VARIANT(.name = "color_perm", .parent = "early_stop_planes", .citation = "Steiner et al., 10",
           .summary = "the brightest plane first", .prepare = prepare);
