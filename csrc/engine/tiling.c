/* Chooses tile sizes by a cost model, and plans their transforms. */
#include "tiling.h"
#include <math.h>

/* Cycles per complex vector, fitted on Zen 3. They steer the choice and never the result. */
static const double PASS_CYCLES = 2.6, TRANSPOSE_CYCLES = 6, PRODUCT_CYCLES = 3.5;
static const double SET_UP_CYCLES = 20, STRIP_CYCLES = 80;
/* Larger strips and tiles spill from the first and second cache levels. */
static const double STRIP_BYTES = 24 << 10, TILE_BYTES = 400 << 10;
/* Spectra beyond this count as dear, which keeps a 4096 x 4096 RGB source under 1 GiB. */
static const double SPECTRA_BYTES = 360 << 20;

enum { MAX_SIZE = 1 << 15 };

/* Threes first and fours last, since the fused product needs a last pass of radix 4. Returns how
 * many passes there are. */
static int factor(int size, int radices[16]) {
    int count = 0;
    for (; size % 3 == 0; size /= 3)
        radices[count++] = 3;
    if (__builtin_ctz(size) % 2) {
        radices[count++] = 2;
        size /= 2;
    }
    for (; size > 1; size /= 4)
        radices[count++] = 4;
    return count;
}

/* Per complex vector. */
static double transform_cycles(int size, int lanes) {
    int radices[16];
    const double spill = fmax(1, sqrt(size * lanes * 8 / STRIP_BYTES));
    return factor(size, radices) * PASS_CYCLES * fmin(spill, 2) + STRIP_CYCLES / size;
}

/* Steps are multiples of `unit`. The count is 0 if such tiles cannot cover the source. */
static tile_axis cover(int size, int block, int candidates, int unit) {
    const int valid = size - block + 1, step = valid / unit * unit;
    if (valid >= candidates)
        return (tile_axis){size, candidates, 1};
    return (tile_axis){size, step, step > 0 ? 1 + qb_ceil_div(candidates - valid, step) : 0};
}

/* The cost of a search with its share of the set-up; sets `search_cycles` on the way. */
static double model(const qb_source *source, int lanes, tiling *tiles) {
    const int n = tiles->down.size / 2, m = tiles->across.size, planes = source->channels;
    const double count = (double)tiles->down.count * tiles->across.count;
    const double tile_bytes = 8.0 * n * m, vectors = (double)n * m / lanes;
    const double spill = fmin(fmax(1, pow(tile_bytes / TILE_BYTES, 0.35)), 3);
    const double across = transform_cycles(m, lanes);
    const double down = transform_cycles(n, lanes) + TRANSPOSE_CYCLES * spill;
    const double target = planes * vectors * (across + down * source->block_width / m) * spill;
    const double products = count * vectors * (planes * PRODUCT_CYCLES + across);
    const double columns = (double)tiles->down.count * qb_ceil_div(source->cols, lanes) * n * down;
    const double set_up = count * planes * vectors * (across + down + SET_UP_CYCLES);
    tiles->search_cycles = target + products + columns;
    const double excess = fmax(1, (count + 2) * planes * tile_bytes / SPECTRA_BYTES);
    return (tiles->search_cycles + set_up / qb_max(source->searches, 1)) * pow(excess, 4);
}

/* Sizes are lanes * 2^a * 3^b, with b up to 2. */
static int next_size(int size, int lanes) {
    int next = 2 * MAX_SIZE;
    for (int threes = 1; threes <= 9; threes *= 3) {
        int option = lanes * threes;
        while (option <= size)
            option *= 2;
        next = qb_min(next, option);
    }
    return next;
}

static const void *choose_tiling(qb_context *context, const void *argument) {
    const engine *engine = argument;
    const qb_source *source = &engine->source;
    const int lanes = engine->kernels->lanes;
    tiling *best = qb_keep(context, sizeof *best);
    double least = INFINITY;
    tiling tiles = {.down.count = 0};
    for (int n = lanes; n <= MAX_SIZE && tiles.down.count != 1; n = next_size(n, lanes)) {
        tiles.down = cover(2 * n, source->block_height, source->rows, 1);
        tiles.across.count = 0;
        for (int m = lanes; tiles.down.count && tiles.across.count != 1; m = next_size(m, lanes)) {
            tiles.across = cover(m, source->block_width, source->cols, lanes);
            const double cycles = tiles.across.count ? model(source, lanes, &tiles) : INFINITY;
            if (cycles < least) {
                least = cycles;
                *best = tiles;
            }
        }
    }
    return best;
}

const tiling *tiling_of(qb_context *context, const engine *engine) {
    return qb_cached(context, choose_tiling, engine, NULL, 0);
}

/* The transform modulo x^size - c, where c lies `turn` of the way round the unit circle. */
static fft_plan plan_transform(qb_context *context, int size, double turn) {
    int radices[16];
    fft_plan plan = {.size = size, .pass_count = factor(size, radices)};
    double *turns = qb_scratch(context, size * sizeof *turns); /* of each group's own c */
    turns[0] = turn;
    for (int pass = 0, groups = 1; pass < plan.pass_count; groups *= radices[pass++]) {
        const int radix = radices[pass];
        float *twiddles = qb_keep(context, (size_t)2 * (radix - 1) * groups * sizeof *twiddles);
        plan.passes[pass] = (fft_pass){radix, groups, size / groups / radix, twiddles};
        for (int group = groups - 1; group >= 0; group--) {
            const double root = turns[group] / radix;
            for (int k = 1; k < radix; k++) {
                float *twiddle = twiddles + 2 * ((radix - 1) * group + k - 1);
                twiddle[0] = (float)cos(2 * M_PI * root * k);
                twiddle[1] = (float)sin(2 * M_PI * root * k);
            }
            for (int k = 0; k < radix; k++)
                turns[group * radix + k] = root + (double)k / radix;
        }
    }
    return plan;
}

/* Down the tile c is i: real polynomials modulo y^2n + 1 are complex ones modulo y^n - i. That
 * halves the work with no untangling step. The wrapped rows change sign, but are never used. */
tile_plan plan_tile(qb_context *context, const tiling *tiles) {
    return (tile_plan){plan_transform(context, tiles->down.size / 2, 0.25),
                       plan_transform(context, tiles->across.size, 0)};
}

int transform_rounding(const tile_plan *plan) {
    int units = 0;
    for (int axis = 0; axis < 2; axis++) {
        const fft_plan *transform = axis ? &plan->across : &plan->down;
        for (int i = 0; i < transform->pass_count; i++)
            units += transform->passes[i].radix == 3 ? 12 : 6;
    }
    return units;
}
