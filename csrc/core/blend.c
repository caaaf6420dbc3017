/* Softens the seams of a finished quilt. Each blend needs only the pixels' origins, and looks a
 * fixed distance, so a picture can be blended in windows with the same result. */
#include "window.h"
#include <stdlib.h>

enum { FEATHER_RADIUS = 3, POISSON_STEPS = 64 };

int qb_blend_reach(int blend) {
    const int reaches[] = {[QB_MEDIAN] = 1,
                           [QB_FEATHER] = FEATHER_RADIUS,
                           [QB_POISSON] = POISSON_STEPS,
                           [QB_MEND] = MEND_REACH};
    return reaches[blend];
}

/* A pixel beside a seam becomes the median of its 3 x 3 neighbourhood, edges repeated. */
static void median(const qb_window *window, int y, int x, float *change) {
    if (!(is_parted(window, y, x, 0, 1) || is_parted(window, y, x, 0, -1) ||
          is_parted(window, y, x, 1, 0) || is_parted(window, y, x, -1, 0)))
        return;
    for (int c = 0; c < window->channels; c++) {
        float sorted[9];
        for (int i = 0; i < 9; i++) {
            const float value =
                sample_at(window, qb_min(qb_max(y + i / 3 - 1, 0), window->height - 1),
                          qb_min(qb_max(x + i % 3 - 1, 0), window->width - 1), c);
            int place = i;
            for (; place > 0 && sorted[place - 1] > value; place--)
                sorted[place] = sorted[place - 1];
            sorted[place] = value;
        }
        change[c] = sorted[4] - sample_at(window, y, x, c);
    }
}

/* A pixel becomes the mean of what its neighbours' patches would put there: a cross-fade. */
static void feather(const qb_window *window, int y, int x, float *change) {
    float sums[MAX_CHANNELS] = {0};
    int votes = 0;
    for (int dy = qb_max(-FEATHER_RADIUS, -y); dy <= FEATHER_RADIUS; dy++)
        for (int dx = -FEATHER_RADIUS; dx <= FEATHER_RADIUS; dx++) {
            if (!is_parted(window, y, x, dy, dx)) {
                votes += is_inside(window, y + dy, x + dx);
                continue;
            }
            const int64_t other = continued(window, y + dy, x + dx, -dy, -dx);
            votes += other >= 0;
            for (int c = 0; other >= 0 && c < window->channels; c++)
                sums[c] += sample_of(window, other, c) - sample_at(window, y, x, c);
        }
    for (int c = 0; c < window->channels; c++)
        change[c] = sums[c] / (float)votes;
}

/* How far the step from (y, x) to its right or lower neighbour falls short of the mean step that
 * the two patches have there in the source. */
static float missing_step(const qb_window *window, int y, int x, int dy, int dx, int c) {
    if (!is_inside(window, y, x) || !is_parted(window, y, x, dy, dx))
        return 0;
    const int64_t ahead = continued(window, y, x, dy, dx);
    const int64_t behind = continued(window, y + dy, x + dx, -dy, -dx);
    const float by_first =
        ahead < 0 ? 0 : sample_of(window, ahead, c) - sample_at(window, y + dy, x + dx, c);
    const float by_second =
        behind < 0 ? 0 : sample_at(window, y, x, c) - sample_of(window, behind, c);
    return (by_first + by_second) * (ahead >= 0 && behind >= 0 ? 0.5f : 1);
}

/* One heavy-ball step towards (1/64 - laplacian) u = pull, which overwrites the step before. The
 * matrix's eigenvalues lie from 1/64 to 8 + 1/64; these two rates are the best for that range. */
QB_INLINE float next_value(float here, float before, float neighbours, float pull) {
    const float rate = 0.4575f, momentum = 0.8381f;
    return here + rate * (pull + neighbours - (4 + 1.0f / 64) * here) + momentum * (here - before);
}

static void relax_row(const float *restrict up, const float *restrict row,
                      const float *restrict down, const float *restrict pull, int width,
                      float *restrict before) {
    /* Past an edge, a pixel's neighbour is itself. */
    const int last = width - 1;
    for (int x = 0; x <= last; x += qb_max(last, 1)) {
        const float beside = row[qb_max(x - 1, 0)] + row[qb_min(x + 1, last)];
        before[x] = next_value(row[x], before[x], up[x] + down[x] + beside, pull[x]);
    }
    for (int x = 1; x < last; x++)
        before[x] =
            next_value(row[x], before[x], up[x] + down[x] + (row[x - 1] + row[x + 1]), pull[x]);
}

/* Adds the smooth field that best restores the source's steps across seams. The 1/64 makes it fade
 * over about eight pixels, so colours do not drift across the picture. */
static void poisson(const qb_window *window, int c, float *work, float *changes) {
    const int height = window->height, width = window->width;
    const size_t area = (size_t)height * width;
    float *pull = work, *fields[2] = {work + area, work + 2 * area};
    memset(fields[0], 0, 2 * area * sizeof *work);
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            pull[(size_t)y * width + x] =
                (missing_step(window, y, x - 1, 0, 1, c) - missing_step(window, y, x, 0, 1, c)) +
                (missing_step(window, y - 1, x, 1, 0, c) - missing_step(window, y, x, 1, 0, c));
    for (int step = 0; step < POISSON_STEPS; step++) {
        const float *now = fields[step % 2];
        for (size_t y = 0; y < (size_t)height; y++)
            relax_row(now + (y - (y > 0)) * width, now + y * width,
                      now + (y + (y + 1 < (size_t)height)) * width, pull + y * width, width,
                      fields[1 - step % 2] + y * width);
    }
    for (size_t at = 0; at < area; at++)
        changes[at * window->channels + c] = fields[POISSON_STEPS % 2][at];
}

static bool blend_whole(int blend, const qb_window *window, float *changes) {
    const size_t area = (size_t)window->height * window->width;
    if (blend == QB_MEND)
        return mend(window, changes);
    if (blend == QB_POISSON) {
        float *work = malloc(3 * area * sizeof *work);
        if (!work)
            return false;
        for (int c = 0; c < window->channels; c++)
            poisson(window, c, work, changes);
        free(work);
        return true;
    }
    memset(changes, 0, area * window->channels * sizeof *changes);
    for (int y = 0; y < window->height; y++)
        for (int x = 0; x < window->width; x++, changes += window->channels)
            (blend == QB_MEDIAN ? median : feather)(window, y, x, changes);
    return true;
}

typedef struct {
    int first, end;
} columns;

/* The run of columns around the middle that no seam touches. It is empty if it has under `least`.
 */
static columns plain_middle(const qb_window *window, int least) {
    const int middle = window->width / 2;
    columns plain = {0, window->width};
    for (int y = 0; y < window->height; y++) {
        const uint32_t *row = window->origins + (size_t)y * window->width;
        const uint32_t patch = row[middle] - middle;
        uint32_t parted = 0;
        for (int x = plain.first; x < plain.end; x++)
            parted |= row[x] - x - patch;
        if (parted) {
            columns own = {middle, middle};
            while (own.first > plain.first && row[own.first - 1] - (own.first - 1) == patch)
                own.first--;
            while (own.end < plain.end && row[own.end] - own.end == patch)
                own.end++;
            plain = own;
        }
        if (plain.end - plain.first < least || is_parted(window, y, middle, 1, 0))
            return (columns){0, 0};
    }
    return plain;
}

static bool blend_columns(int blend, const qb_window *window, columns part, float *changes) {
    const size_t width = part.end - part.first, length = width * window->channels;
    uint32_t *origins = malloc(window->height * width * sizeof *origins);
    float *own = malloc(window->height * length * sizeof *own);
    qb_window narrow = *window;
    narrow.origins = origins;
    narrow.width = (int)width;
    for (size_t y = 0; origins && y < (size_t)window->height; y++)
        memcpy(origins + y * width, window->origins + y * window->width + part.first,
               width * sizeof *origins);
    const bool is_done = origins && own && blend_whole(blend, &narrow, own);
    for (size_t y = 0; is_done && y < (size_t)window->height; y++)
        memcpy(changes + (y * window->width + part.first) * window->channels, own + y * length,
               length * sizeof *own);
    free(origins);
    free(own);
    return is_done;
}

/* A picture whose edges were reworked has no seam in its middle, where nothing then changes. */
bool qb_blend(int blend, const qb_window *window, float *changes) {
    const int margin = 2 * qb_blend_reach(blend);
    const columns plain = plain_middle(window, qb_max(window->width / 2, 2 * (margin + MEND_GRID)));
    if (plain.first == plain.end)
        return blend_whole(blend, window, changes);
    memset(changes, 0, (size_t)window->height * window->width * window->channels * sizeof *changes);
    const int right = (plain.end - margin) / MEND_GRID * MEND_GRID;
    return blend_columns(blend, window, (columns){0, plain.first + margin}, changes) &&
           blend_columns(blend, window, (columns){right, window->width}, changes);
}
