/* From origins and a blend's changes to the output's samples. */
#include "api.h"
#include "quilt.h"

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
