/* Chooses tile sizes by a cost model, and plans their transforms. */
#include "tiling.h"
#include <math.h>

/* Cycles for a complex vector of 8 lanes, fitted to 900 tilings on one Xeon, where 16 lanes took
 * WIDE_COST times as long. They steer the choice and never the result. */
static const double PASS_CYCLES = 2.8, PRODUCT_CYCLES = 5.5, STORE_CYCLES = 6, COLUMN_CYCLES = 11;
static const double SET_UP_CYCLES = 40, WIDE_COST = 1.55;
/* Strips and tiles spill from the first and second cache levels, at so many cycles for each
 * doubling. */
static const double STRIP_BYTES = 24 << 10, STRIP_SPILL = 4, TILE_BYTES = 500 << 10,
                    TILE_SPILL = 11;
/* Tables beyond this are streamed, at so many cycles a byte. */
static const double CACHED_BYTES = 1.5e6, BYTE_CYCLES = 0.04;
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

static double spill(double bytes, double room) {
    return fmax(0, log2(bytes / room));
}

/* Per complex vector. */
static double transform_cycles(int size, int lanes) {
    /* A pass of radix 3 does less than one of radix 4, and takes as long. */
    const double passes = log2(size) / 2 + 0.2 * ((size % 3 == 0) + (size % 9 == 0));
    return passes * PASS_CYCLES + STRIP_SPILL * spill(size * lanes * 8.0, STRIP_BYTES);
}

/* Steps are multiples of `unit`. The count is 0 if such tiles cannot cover the source. */
static tile_axis cover(int size, int block, int candidates, int unit) {
    const int valid = size - block + 1, step = valid / unit * unit;
    if (valid >= candidates)
        return (tile_axis){size, candidates, 1};
    return (tile_axis){size, step, step > 0 ? 1 + qb_ceil_div(candidates - valid, step) : 0};
}

/* The cost of a search with its share of the set-up; sets `search_cycles` on the way. */
static double model(const qb_source *source, int lanes, int planes, tiling *tiles) {
    const int n = tiles->down.size / 2, m = tiles->across.size;
    const double count = (double)tiles->down.count * tiles->across.count;
    const double tile_bytes = 8.0 * n * m, vectors = (double)n * m / lanes;
    const double across = transform_cycles(m, lanes), down = transform_cycles(n, lanes);
    const double pruned = transform_cycles(qb_min(qb_max(source->block_width, 32), m), lanes);
    const double target =
        planes * vectors * (pruned + down * source->block_width / m + (count > 1) * STORE_CYCLES);
    const double products = count * vectors *
                            (planes * PRODUCT_CYCLES + across +
                             TILE_SPILL * spill((planes + 1) * tile_bytes, TILE_BYTES));
    const double columns =
        (double)tiles->down.count * qb_ceil_div(source->cols, lanes) * n * (down + COLUMN_CYCLES);
    const double set_up = count * planes * vectors * (across + down + SET_UP_CYCLES);
    const double bytes = count * planes * tile_bytes / (planes < source->channels ? 2 : 1) +
                         4.0 * source->rows * source->cols;
    tiles->search_cycles = (target + products + columns) * (lanes > 8 ? WIDE_COST : 1) +
                           (bytes > CACHED_BYTES) * bytes * BYTE_CYCLES;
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

const tiling *choose_tiling(qb_context *context, const engine *engine, int planes) {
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
            const double cycles =
                tiles.across.count ? model(source, lanes, planes, &tiles) : INFINITY;
            if (cycles < least) {
                least = cycles;
                *best = tiles;
            }
        }
    }
    return best;
}

/* At `phase` of the way round the unit circle, and twice and three times as far. */
static twiddles twiddles_of(double phase) {
    const double re = cos(2 * M_PI * phase), im = sin(2 * M_PI * phase);
    return (twiddles){{{(float)re, (float)im},
                       {(float)(re * re - im * im), (float)(2 * re * im)},
                       {(float)(re * (4 * re * re - 3)), (float)(im * (3 - 4 * im * im))}}};
}

/* The transform modulo x^size - c, where c lies `phase` of the way round the unit circle. */
static fft_plan plan_transform(qb_context *context, int size, double phase) {
    int radices[16];
    fft_plan plan = {.size = size, .pass_count = factor(size, radices)};
    double *phases = qb_scratch(context, size * sizeof *phases); /* of each group's own c */
    phases[0] = phase;
    for (int pass = 0, groups = 1; pass < plan.pass_count; groups *= radices[pass++]) {
        const int radix = radices[pass], span = size / groups / radix;
        twiddles *all = qb_keep(context, (groups + span) * sizeof *all);
        plan.passes[pass] = (fft_pass){radix, groups, span, all, all + groups};
        for (int group = groups - 1; group >= 0; group--) {
            const double root = phases[group] / radix;
            all[group] = twiddles_of(root);
            for (int k = 0; k < radix; k++)
                phases[group * radix + k] = root + (double)k / radix;
        }
        for (int at = 0; at < span; at++)
            all[groups + at] = twiddles_of(-(double)at / (radix * span));
    }
    return plan;
}

/* Down the tile c is i: real polynomials modulo y^2n + 1 are complex ones modulo y^n - i. That
 * halves the work with no untangling step. The wrapped rows change sign, but are never used. The
 * inverse leaves row y rotated by y / 4n of the circle. */
tile_plan plan_tile(qb_context *context, const tiling *tiles, double scale) {
    const int n = tiles->down.size / 2;
    float *untwist = qb_keep(context, 4 * n * sizeof *untwist);
    for (int y = 0; y < n; y++) {
        const double angle = M_PI / 2 * y / n;
        untwist[2 * y] = untwist[2 * (y + n) + 1] = (float)(scale * cos(angle));
        untwist[2 * y + 1] = (float)(scale * sin(angle));
        untwist[2 * (y + n)] = -untwist[2 * y + 1];
    }
    return (tile_plan){plan_transform(context, n, 0.25),
                       plan_transform(context, tiles->across.size, 0), untwist};
}

int transform_rounding(const tile_plan *plan) {
    int units = 2; /* for untwisting, which is one of three transforms' */
    for (int axis = 0; axis < 2; axis++) {
        const fft_plan *transform = axis ? &plan->across : &plan->down;
        for (int i = 0; i < transform->pass_count; i++)
            units += transform->passes[i].radix == 3 ? 12 : 6;
    }
    return units;
}
