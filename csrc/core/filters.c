/* Filters over a whole source, in integers. NumPy's temporaries made them cost as much as a search.
 */
#include "api.h"
#include "quilt.h"
#include <stdlib.h>

QB_INLINE void intensity(int channels, const uint8_t *pixels, size_t count,
                         uint8_t *restrict level) {
    for (size_t i = 0; i < count; i++, pixels += channels)
        level[i] = (uint16_t)(30 * pixels[0] + 59 * pixels[1] + 11 * pixels[2] + 50) / 100;
}

void qb_intensity(const uint8_t *pixels, size_t count, int channels, uint8_t *level) {
    if (channels == 3)
        intensity(3, pixels, count, level);
    else
        intensity(channels, pixels, count, level);
}

/* Of each column of a square: the sum of what is not hidden, and how much that is. */
typedef struct {
    int32_t sum, count;
} tally;

static void add_row(const uint8_t *restrict plane, const uint8_t *restrict hidden, int width,
                    int sign, tally *restrict columns) {
    for (int x = 0; x < width; x++) {
        const int weight = hidden[x] ? 0 : sign;
        columns[x].sum += weight * plane[x];
        columns[x].count += weight;
    }
}

/* Both halves of a tally run along the row in one word. */
static void sum_along(const tally *columns, int width, int radius, tally *restrict squares) {
    uint64_t sum = 0, word;
    for (int x = -2 * radius; x < width; x++) {
        memcpy(&word, columns + x + radius, sizeof word);
        sum += word;
        if (x < 0)
            continue;
        memcpy(squares + x, &sum, sizeof sum);
        memcpy(&word, columns + x - radius, sizeof word);
        sum -= word;
    }
}

/* Up to here a sum fits a float, and no quotient rounds up to the next whole number. */
enum { FLOAT_RADIUS = 64 };

bool qb_box_means(const uint8_t *plane, const uint8_t *hidden, int height, int width, int radius,
                  uint8_t *means) {
    tally *squares = calloc(3 * (size_t)width + 2 * radius, sizeof *squares);
    if (!squares)
        return false;
    tally *columns = squares + width + radius;
    const uint8_t *none = (const uint8_t *)(columns + width + radius);
    for (int y = -2 * radius; y < height; y++) {
        const size_t entering = (size_t)qb_min(qb_max(y + radius, 0), height - 1) * width;
        add_row(plane + entering, hidden ? hidden + entering : none, width, 1, columns);
        if (y < 0)
            continue;
        for (int i = 1; i <= radius; i++) {
            columns[-i] = columns[0];
            columns[width - 1 + i] = columns[width - 1];
        }
        sum_along(columns, width, radius, squares);
        uint8_t *restrict row = means + (size_t)y * width;
        for (int x = 0; x < width; x++) {
            const int count = squares[x].count + (squares[x].count == 0);
            const int sum = squares[x].sum + (count >> 1);
            row[x] = (uint8_t)(radius <= FLOAT_RADIUS ? (int)((float)sum / (float)count)
                                                      : (int)((double)sum / count));
        }
        const size_t leaving = (size_t)qb_max(y - radius, 0) * width;
        add_row(plane + leaving, hidden ? hidden + leaving : none, width, -1, columns);
    }
    free(squares);
    return true;
}

/* The sums are below 2^18, so half a unit keeps the float's product on the right side of a whole
 * number. */
QB_INLINE void add_detail(int channels, const uint8_t *copy, const uint8_t *level,
                          const uint8_t *means, size_t count, int sixteenths,
                          uint8_t *restrict result) {
    const int colours = channels > 2 ? 3 : 1, offset = 128 * sixteenths + (16 + sixteenths) / 2;
    const float share = 1.0f / (float)(16 + sixteenths);
    for (size_t i = 0; i < count; i++, copy += channels, result += channels) {
        const int detail = 2 * sixteenths * (level[i] - means[i]) + offset;
        for (int c = 0; c < channels; c++) {
            const int value = (int)(((float)(16 * copy[c] + detail) + 0.5f) * share);
            result[c] = c < colours ? (uint8_t)qb_min(qb_max(value, 0), 255) : copy[c];
        }
    }
}

void qb_add_detail(const uint8_t *copy, const uint8_t *level, const uint8_t *means, size_t count,
                   int channels, int sixteenths, uint8_t *result) {
    if (channels == 3)
        add_detail(3, copy, level, means, count, sixteenths, result);
    else if (channels == 1)
        add_detail(1, copy, level, means, count, sixteenths, result);
    else
        add_detail(channels, copy, level, means, count, sixteenths, result);
}

/* Of `count` samples from `first` on, and those `lag` further. There may be up to 2^23. */
static void add_differences(const uint8_t *plane, const uint8_t *hidden, size_t first, size_t lag,
                            int count, int64_t *sum, int64_t *shown) {
    const uint8_t *a = plane + first, *b = a + lag;
    int total = 0, gaps = 0;
    if (hidden)
        for (int i = 0; i < count; i++) {
            const uint8_t is_gap = (hidden[first + i] | hidden[first + lag + i]) != 0;
            const uint8_t kept = (uint8_t)(is_gap - 1);
            total += abs((uint8_t)(a[i] & kept) - (uint8_t)(b[i] & kept));
            gaps += is_gap;
        }
    else
        for (int i = 0; i < count; i++)
            total += abs(a[i] - b[i]);
    *sum += total;
    *shown += count - gaps;
}

void qb_sum_differences(const uint8_t *plane, const uint8_t *hidden, int height, int width,
                        const int32_t *lags, int lag_count, int64_t *sums_and_counts) {
    for (int i = 0; i < lag_count; i++, sums_and_counts += 2)
        if (lags[i] < height)
            add_differences(plane, hidden, 0, (size_t)lags[i] * width, (height - lags[i]) * width,
                            sums_and_counts, sums_and_counts + 1);
}

bool qb_sum_edges(const uint8_t *plane, const uint8_t *hidden, int height, int width,
                  int64_t *sums_and_counts) {
    const int left = (width + 1) / 2, rows = height - 2;
    int64_t totals[2] = {0, 0}, apart = 0, together = 0;
    for (int y = 0; y < rows; y++)
        for (int half = 0; half < 2; half++) {
            int64_t *own = sums_and_counts + 3 * y;
            add_differences(plane, hidden, (size_t)y * width + half * left, 2 * (size_t)width,
                            half ? width - left : left, own + half, own + 2);
            totals[half] += own[half];
        }
    for (int y = 0; y < rows; y++) {
        const int64_t a = sums_and_counts[3 * y] - totals[0] / rows;
        const int64_t b = sums_and_counts[3 * y + 1] - totals[1] / rows;
        apart += (a - b) * (a - b);
        together += (a + b) * (a + b);
    }
    return 4 * apart < together;
}

void qb_sum_moments(const uint8_t *pixels, const uint8_t *hidden, int height, int width,
                    int channels, int down, int across, int64_t *restrict moments) {
    for (size_t y = 0; y < (size_t)height; y += down)
        for (size_t at = y * width; at < (y + 1) * width; at += across) {
            if (hidden && hidden[at])
                continue;
            moments[0]++;
            for (int c = 0; c < channels; c++) {
                const int sample = pixels[at * channels + c];
                moments[1] += sample * sample;
                moments[2 + c] += sample;
            }
        }
}

int qb_largest_square(const uint8_t *mask, int height, int width, int32_t *sides) {
    int largest = 0;
    for (int y = 0; y < height; y++, mask += width)
        for (int x = 0, left = 0, corner = 0; x < width; x++) {
            const int above = y ? sides[x] : 0;
            left = sides[x] = mask[x] ? qb_min(qb_min(left, above), corner) + 1 : 0;
            corner = above;
            largest = qb_max(largest, left);
        }
    return largest;
}
