/* Reads a block's known region from a picture that is partly known, and pastes its pick in. */
#include "api.h"
#include "quilt.h"

/* The rim is a seam that cannot move, so the cells within reach of it count so many times. */
enum { RIM_WEIGHT = 4, RIM_REACH = 2 };

static int wrapped(int place, int side) {
    return place < 0 ? place + side : place >= side ? place - side : place;
}

static size_t index_of(const qb_canvas *self, int y, int x) {
    return (size_t)wrapped(y, self->height) * self->width + wrapped(x, self->width);
}

/* `states` has a bit for each state that a cell holds. */
static int weight_of(const uint8_t states[QB_CELLS][QB_CELLS], int count, int row, int col) {
    if (states[row][col] != 1 << QB_FIXED)
        return !(states[row][col] & 1 << QB_UNKNOWN);
    for (int y = qb_max(row - RIM_REACH, 0); y < qb_min(row + RIM_REACH + 1, count); y++)
        for (int x = qb_max(col - RIM_REACH, 0); x < qb_min(col + RIM_REACH + 1, count); x++)
            if (states[y][x] != 1 << QB_FIXED)
                return RIM_WEIGHT;
    return 1;
}

/* Lengthens an equal rectangle that ends just above, if there is one. Returns the new count. */
static int add_run(qb_rect *rects, int count, qb_rect run) {
    for (qb_rect *other = rects; other < rects + count; other++)
        if (other->y + other->height == run.y && other->x == run.x && other->width == run.width &&
            other->weight == run.weight) {
            other->height += run.height;
            return count;
        }
    rects[count] = run;
    return count + 1;
}

int qb_read_block(const qb_canvas *self, int top, int left, uint8_t *target, qb_rect *rects) {
    const int block = self->block, side = qb_ceil_div(block, QB_CELLS);
    const int cells = qb_ceil_div(block, side), channels = self->channels;
    uint8_t states[QB_CELLS][QB_CELLS] = {{0}};
    for (int y = 0; y < block; y++)
        for (int x = 0; x < block; x++) {
            const size_t at = index_of(self, top + y, left + x);
            states[y / side][x / side] |= 1 << self->states[at];
            for (int c = 0; c < channels; c++)
                *target++ = self->pixels[at * channels + c];
        }
    int count = 0;
    for (int row = 0, y = 0; row < cells; row++, y += side) {
        int weights[QB_CELLS];
        for (int col = 0; col < cells; col++)
            weights[col] = weight_of(states, cells, row, col);
        for (int first = 0, end; first < cells; first = end) {
            for (end = first + 1; end < cells && weights[end] == weights[first];)
                end++;
            const int x = first * side, width = qb_min(end * side, block) - x;
            if (weights[first])
                count = add_run(
                    rects, count,
                    (qb_rect){y, x, qb_min(side, block - y), width, 0, channels, weights[first]});
        }
    }
    return count;
}

typedef struct {
    const qb_canvas *canvas;
    int top, left;
    const uint32_t *cut;
} pasting;

static bool is_copied(pasting self, int y, int x) {
    const int block = self.canvas->block;
    if (y < 0 || y >= block || x < 0 || x >= block)
        return false;
    const int state = self.canvas->states[index_of(self.canvas, self.top + y, self.left + x)];
    return state == QB_UNKNOWN ||
           (state == QB_LOOSE && self.cut[(size_t)y * block + x] != UINT32_MAX);
}

static void update_errors(pasting self, const uint8_t *patch, int patch_width) {
    const qb_canvas *canvas = self.canvas;
    const size_t channels = canvas->channels;
    for (int y = 0; y < canvas->block; y++)
        for (int x = 0; x < canvas->block; x++) {
            const size_t at = index_of(canvas, self.top + y, self.left + x);
            const bool is_own = is_copied(self, y, x);
            bool is_near = is_own;
            for (int i = 0; i < 9 && !is_near; i++)
                is_near = is_copied(self, y + i / 3 - 1, x + i % 3 - 1);
            if (is_near)
                canvas->errors[at] = 0;
            const uint8_t *a = patch + ((size_t)y * patch_width + x) * channels;
            const uint8_t *b = canvas->pixels + at * channels;
            for (size_t c = 0; is_near && !is_own && c < channels; c++)
                canvas->errors[at] += (a[c] - b[c]) * (a[c] - b[c]);
        }
}

void qb_paste_block(const qb_canvas *self, int top, int left, const uint32_t *cut,
                    const uint8_t *supply, const uint32_t *supply_origins, int supply_width,
                    size_t pick) {
    const size_t channels = self->channels;
    if (self->errors)
        update_errors((pasting){self, top, left, cut}, supply + pick * channels, supply_width);
    for (int y = 0; y < self->block; y++)
        for (int x = 0; x < self->block; x++) {
            const size_t at = index_of(self, top + y, left + x),
                         from = pick + (size_t)y * supply_width + x;
            if (*cut++ == UINT32_MAX && self->states[at] != QB_UNKNOWN)
                continue;
            self->origins[at] = supply_origins ? supply_origins[from] : (uint32_t)from;
            if (self->states[at] == QB_FIXED)
                continue;
            self->states[at] = QB_LOOSE;
            for (size_t c = 0; c < channels; c++)
                self->pixels[at * channels + c] = supply[from * channels + c];
        }
}
