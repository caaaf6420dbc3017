/* From origins and a blend's changes to the output's samples. */
#include "api.h"
#include "quilt.h"
#include <math.h>

QB_INLINE void gather(const uint8_t *restrict source, size_t pixel_bytes, const uint32_t *origins,
                      size_t count, uint8_t *restrict pixels) {
    for (size_t i = 0; i < count; i++)
        memcpy(pixels + i * pixel_bytes, source + origins[i] * pixel_bytes, pixel_bytes);
}

void qb_gather(const uint8_t *source, size_t pixel_bytes, const uint32_t *origins, size_t count,
               uint8_t *pixels) {
    /* A constant size makes each copy a move or two. */
    if (pixel_bytes == 1)
        gather(source, 1, origins, count, pixels);
    else if (pixel_bytes == 3)
        gather(source, 3, origins, count, pixels);
    else if (pixel_bytes == 4)
        gather(source, 4, origins, count, pixels);
    else
        gather(source, pixel_bytes, origins, count, pixels);
}

void qb_add_changes(uint8_t *samples, size_t rows, size_t width, const float *changes,
                    size_t stride) {
    const float no_fraction = 0x1.8p23f; /* adding it rounds, in a way that vectorises everywhere */
    for (size_t y = 0; y < rows; y++) {
        uint8_t *restrict row = samples + y * width;
        for (size_t i = 0; i < width; i++) {
            const float sum = row[i] + changes[y * stride + i];
            row[i] = (uint8_t)qb_min(qb_max((int)(sum + no_fraction - no_fraction), 0), 255);
        }
    }
}

void qb_resize_origins(const uint32_t *origins, int width, int atlas_width, const int32_t *panels,
                       double scale_down, double scale_across, const int32_t *ys, const int32_t *xs,
                       int new_height, int new_width, int new_atlas_width, uint32_t *resized) {
    for (int y = 0; y < new_height; y++, resized += new_width) {
        const uint32_t *row = origins + (size_t)ys[y] * width;
        for (int x = 0; x < new_width;) {
            const uint32_t origin = row[xs[x]], patch = origin - xs[x];
            const int source_y = origin / atlas_width, move = (int)(origin % atlas_width) - xs[x];
            const int32_t *panel = panels + 4 * (size_t)source_y;
            const int down = (int)rint((source_y - panel[0] - ys[y]) * scale_down);
            const int across = (int)rint(move * scale_across), last = panel[3] - 1;
            const uint32_t first =
                (panel[1] + qb_min(qb_max(y + down, 0), panel[2] - 1)) * (uint32_t)new_atlas_width;
            do
                resized[x] = first + qb_min(qb_max(x + across, 0), last);
            while (++x < new_width && row[xs[x]] - xs[x] == patch && xs[x] + move < atlas_width);
        }
    }
}
