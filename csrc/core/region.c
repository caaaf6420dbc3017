/* Splits a known region, so that no variant has to think about overflow inside a rectangle. */
#include "job.h"

/* A row of the widest source in four channels is within MOST_SAMPLES. */
enum { MOST_SAMPLES = UINT32_MAX / (255 * 255), MOST_CHANNELS = 4 };

/* Counts the pieces, and writes them if `pieces` is set. */
static int split(const qb_rect *rects, int count, qb_rect *pieces) {
    int made = 0;
    for (const qb_rect *rect = rects; rect < rects + count; rect++) {
        if (rect->width == 0 || rect->weight == 0)
            continue;
        for (int channel = 0; channel < rect->channels; channel += MOST_CHANNELS) {
            qb_rect piece = *rect;
            piece.first_channel += channel;
            piece.channels = qb_min(MOST_CHANNELS, rect->channels - channel);
            const int band = MOST_SAMPLES / (piece.width * piece.channels);
            for (int row = 0; row < rect->height; row += band, made++) {
                piece.y = rect->y + row;
                piece.height = qb_min(band, rect->height - row);
                if (pieces)
                    pieces[made] = piece;
            }
        }
    }
    return made;
}

void set_known_region(qb_context *context, qb_query *query, const qb_rect *rects, int count) {
    qb_rect *pieces = qb_scratch(context, split(rects, count, NULL) * sizeof *pieces);
    query->rect_count = split(rects, count, pieces);
    query->rects = pieces;
}
