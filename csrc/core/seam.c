/* Finds a block's seams, and copies the pick inside them. */
#include "seam.h"
#include "job.h"
#include <math.h>

/* The cut of a variant that has none: one routine for vertical paths, fed a transposed copy for
 * horizontal ones, as in Steiner et al.'s baseline. */
static void cut_by_transposing(qb_context *context, const qb_strip *strip, int *path) {
    const uint64_t *surface = qb_error_surface(context, strip);
    const int length = strip->horizontal ? strip->width : strip->height;
    const int breadth = strip->horizontal ? strip->height : strip->width;
    uint64_t *costs = qb_scratch(context, (size_t)length * breadth * sizeof *costs);
    for (size_t step = 0; step < (size_t)length; step++)
        for (size_t i = 0; i < (size_t)breadth; i++)
            costs[step * breadth + i] =
                surface[strip->horizontal ? i * length + step : step * breadth + i];
    qb_count(context, (uint64_t)length * breadth, 0, 0, 0, 16);
    qb_cheapest_path(context, (qb_lattice){costs, length, breadth, breadth, 1}, path);
}

/* Each pixel's error, by the plan's metric. */
static uint64_t *surface_of(qb_context *context, const qb_plan *plan, qb_strip strip) {
    if (!plan->distance_weights)
        return qb_error_surface(context, &strip);
    uint64_t *surface = qb_scratch(context, (size_t)strip.height * strip.width * sizeof *surface);
    for (int y = 0; y < strip.height; y++)
        for (int x = 0; x < strip.width; x++) {
            const uint8_t *a = strip.pick + y * strip.pick_stride + x * strip.channels;
            const uint8_t *b = strip.canvas + y * strip.canvas_stride + x * strip.channels;
            int squares = 0;
            for (int c = 0; c < strip.channels; c++)
                squares += plan->distance_weights[c] * (a[c] - b[c]) * (a[c] - b[c]);
            surface[(size_t)y * strip.width + x] = (uint64_t)sqrt(squares);
        }
    return surface;
}

/* `depth` rows or columns of the block, from row or column `first` on. */
static qb_strip strip_of(qb_strip block, bool horizontal, int first, int depth) {
    block.pick += first * (horizontal ? block.pick_stride : (size_t)block.channels);
    block.canvas += first * (horizontal ? block.canvas_stride : (size_t)block.channels);
    *(horizontal ? &block.height : &block.width) = depth;
    block.horizontal = horizontal;
    return block;
}

/* The place of the straight path with the least error. */
static int cheapest_line(qb_context *context, const qb_plan *plan, qb_strip strip) {
    const uint64_t *surface = surface_of(context, plan, strip);
    const int count = strip.horizontal ? strip.height : strip.width;
    uint64_t *sums = memset(qb_scratch(context, count * sizeof *sums), 0, count * sizeof *sums);
    for (int y = 0; y < strip.height; y++)
        for (int x = 0; x < strip.width; x++)
            sums[strip.horizontal ? y : x] += surface[(size_t)y * strip.width + x];
    int best = 0;
    for (int i = 1; i < count; i++)
        best = sums[i] < sums[best] ? i : best;
    return best;
}

/* The two straight cuts of the block's row, or of its column. NULL if its seams may wind. */
static int32_t *straight_cuts(const qb_plan *plan, const site *at, bool horizontal) {
    int32_t *all = plan->straight_cuts[!horizontal];
    return all ? all + 2 * (size_t)(horizontal ? at->row : at->col) : NULL;
}

/* The path through such a strip, counted from the block's corner. With no strip it runs at `edge`.
 */
static int *find_path(qb_context *context, const qb_plan *plan, const site *at, qb_strip block,
                      bool horizontal, int edge, int depth) {
    const int length = horizontal ? block.width : block.height;
    int *path = memset(qb_scratch(context, length * sizeof(int)), 0, length * sizeof(int));
    int first = edge;
    if (depth > 0 && plan->method != QB_MATCH && plan->method != QB_RANDOM) {
        first = edge ? edge + 1 - depth : 0;
        const qb_strip strip = strip_of(block, horizontal, first, depth);
        const int32_t *cuts = straight_cuts(plan, at, horizontal);
        if (cuts)
            first = cuts[0] < 0 ? first + cheapest_line(context, plan, strip) : cuts[edge > 0];
        else if (plan->distance_weights)
            qb_path_in_place(context, &strip, surface_of(context, plan, strip), path);
        else
            (plan->variant.cut ? plan->variant.cut : cut_by_transposing)(context, &strip, path);
    }
    for (int i = 0; i < length; i++)
        path[i] += first;
    return path;
}

/* From cell `at` of step `from` to the far end; nearer the corner the path stays at `at`. */
static int *trace_outward(qb_context *context, qb_lattice inward, int from, int at) {
    int *backward = qb_scratch(context, inward.length * sizeof(int));
    int *path = qb_scratch(context, inward.length * sizeof(int));
    qb_trace_back(inward, inward.length - 1 - from, at, backward);
    for (int i = 0; i < inward.length; i++)
        path[i] = i < from ? at : backward[inward.length - 1 - i];
    return path;
}

/* Robinson's cut: costs grow from the far ends, and both paths stop at the corner pixel that makes
 * their sum least. */
static void find_joint_paths(qb_context *context, const qb_plan *plan, qb_strip block,
                             const site *at, outline *result) {
    const int height = block.height, width = block.width;
    const qb_strip left_strip = strip_of(block, false, 0, at->left);
    uint64_t *left = surface_of(context, plan, left_strip);
    uint64_t *top = surface_of(context, plan, strip_of(block, true, 0, at->top));
    const uint64_t *corner = surface_of(context, plan, strip_of(left_strip, true, 0, at->top));
    const qb_lattice upward = {left + (height - 1) * at->left, height, at->left, -at->left, 1};
    const qb_lattice leftward = {top + width - 1, width, at->top, -1, width};
    qb_accumulate(context, upward);
    qb_accumulate(context, leftward);

    qb_point meeting = {0, 0};
    uint64_t least = UINT64_MAX;
    for (int y = 0; y < at->top; y++)
        for (int x = 0; x < at->left; x++) {
            const uint64_t cost =
                left[y * at->left + x] + top[y * width + x] - corner[y * at->left + x];
            if (cost < least) {
                least = cost;
                meeting = (qb_point){y, x};
            }
        }
    result->left = trace_outward(context, upward, meeting.y, meeting.x);
    result->top = trace_outward(context, leftward, meeting.x, meeting.y);
}

static int next_of(const uint8_t *flags, int wanted, int first, int end) {
    const uint8_t *found = memchr(flags + first, wanted, end - first);
    return found ? (int)(found - flags) : end;
}

void copy_inside(qb_context *context, const qb_plan *plan, const site *at, qb_point pick,
                 outline seams) {
    const size_t channels = plan->colour_channels;
    const int width = plan->source.block_width;
    uint8_t *restrict is_inside = qb_scratch(context, width);
    for (int horizontal = 0; horizontal < 2; horizontal++) {
        int32_t *cuts = straight_cuts(plan, at, horizontal);
        if (cuts && cuts[0] < 0) {
            cuts[0] = *(horizontal ? seams.top : seams.left);
            cuts[1] = *(horizontal ? seams.bottom : seams.right);
        }
    }
    int first_whole_row = 0, last_whole_row = plan->source.block_height - 1;
    for (int x = 0; x < width; x++) {
        first_whole_row = qb_max(first_whole_row, seams.top[x]);
        last_whole_row = qb_min(last_whole_row, seams.bottom[x]);
    }
    for (int y = 0; y < plan->source.block_height; y++) {
        const size_t from = (size_t)(pick.y + y) * plan->source.width + pick.x;
        const size_t to = at->corner + y * at->stride;
        const int row_end = seams.right[y] + 1;
        const bool is_whole = y >= first_whole_row && y <= last_whole_row;
        for (int x = 0; !is_whole && x < width; x++)
            is_inside[x] = (y >= seams.top[x]) & (y <= seams.bottom[x]);
        for (int start = seams.left[y], end; start < row_end;
             start = is_whole ? end : next_of(is_inside, 1, end, row_end)) {
            end = is_whole ? row_end : next_of(is_inside, 0, start, row_end);
            if (end > start)
                memcpy(plan->canvas + (to + start) * channels,
                       plan->colours + (from + start) * channels, (end - start) * channels);
            for (int x = start; plan->origins && x < end; x++)
                plan->origins[to + x] = (uint32_t)(from + x);
        }
    }
}

static qb_strip whole_block(const qb_plan *plan, const site *at, qb_point pick) {
    const size_t channels = plan->colour_channels, width = plan->source.width;
    return (qb_strip){.pick = plan->colours + (pick.y * width + pick.x) * channels,
                      .canvas = plan->canvas + at->corner * channels,
                      .pick_stride = width * channels,
                      .canvas_stride = at->stride * channels,
                      .height = plan->source.block_height,
                      .width = plan->source.block_width,
                      .channels = plan->colour_channels};
}

outline find_seams(qb_context *context, const qb_plan *plan, const site *at, qb_point pick) {
    const qb_strip block = whole_block(plan, at, pick);
    outline seams = {
        .right = find_path(context, plan, at, block, false, block.width - 1, at->right),
        .bottom = find_path(context, plan, at, block, true, block.height - 1, at->bottom)};
    if (plan->method == QB_JOINT_CUT && at->top && at->left) {
        find_joint_paths(context, plan, block, at, &seams);
    } else {
        seams.left = find_path(context, plan, at, block, false, 0, at->left);
        seams.top = find_path(context, plan, at, block, true, 0, at->top);
    }
    return seams;
}

static uint64_t error_along(qb_strip block, bool horizontal, const int *path) {
    uint64_t error = 0;
    for (int i = 0; i < (horizontal ? block.width : block.height); i++) {
        const size_t y = horizontal ? path[i] : i, x = horizontal ? i : path[i];
        const uint8_t *a = block.pick + y * block.pick_stride + x * block.channels;
        const uint8_t *b = block.canvas + y * block.canvas_stride + x * block.channels;
        for (int c = 0; c < block.channels; c++)
            error += (a[c] - b[c]) * (a[c] - b[c]);
    }
    return error;
}

uint64_t seam_error(const qb_plan *plan, const site *at, qb_point pick, outline seams) {
    const qb_strip block = whole_block(plan, at, pick);
    return (at->top ? error_along(block, true, seams.top) : 0) +
           (at->left ? error_along(block, false, seams.left) : 0) +
           (at->bottom ? error_along(block, true, seams.bottom) : 0) +
           (at->right ? error_along(block, false, seams.right) : 0);
}
