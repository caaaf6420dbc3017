/* The pixel loop, by the rule in docs/pixels.md. Each pixel needs the one before it, and a row's
 * first needs the last of the row above, so one thread does it all. */
#include "job.h"
#include "pixel.h"

/* A scan starts LEAD rows early, and a row LEAD pixels early. */
enum { LEAD = 8 };

/* One level of the output. */
typedef struct {
    int height, width;
    uint8_t *pixels;
    qb_point *origins;
} layer;

/* One level's work. */
typedef struct {
    const qb_plan *plan;
    qb_level sample, output; /* `output` views `grown` and its parent */
    layer grown;
    const void *prepared;
    uint8_t *neighbourhood;
    uint8_t *led_rows, *led_cols; /* the neighbourhoods that the lead-ins had */
    int64_t steps;                /* searches so far, on all levels */
    int depth;                    /* 0 for the finest level */
    int row;                      /* negative in the lead-in, as a column may be */
} pass;

static void set_pixel(const pass *self, int y, int x, qb_point origin) {
    const size_t at = (size_t)y * self->grown.width + x, channels = self->sample.channels;
    const qb_image fine = self->sample.fine;
    const uint8_t *from = fine.pixels + ((size_t)origin.y * fine.width + origin.x) * channels;
    self->grown.origins[at] = origin;
    for (size_t c = 0; c < channels; c++)
        self->grown.pixels[at * channels + c] = from[c];
}

/* Noise where there is no parent, and else the parent's origins at twice the scale. */
static void start_level(qb_context *context, const pass *self, const layer *parent) {
    const qb_level *sample = &self->sample;
    for (int y = 0; y < self->grown.height; y++) {
        qb_poll(context);
        for (int x = 0; x < self->grown.width; x++) {
            qb_point origin;
            if (parent->origins) {
                origin = parent->origins[(size_t)(y / 2) * parent->width + x / 2];
                origin = (qb_point){qb_wrap(2 * origin.y + y % 2, sample->fine.height),
                                    qb_wrap(2 * origin.x + x % 2, sample->fine.width)};
            } else {
                const uint64_t draw = draw_at(self->plan->seed, y, x);
                origin = qb_candidate_at(sample, (int)(draw % qb_candidate_count(sample)));
            }
            set_pixel(self, y, x, origin);
        }
    }
}

static qb_point nearest_candidate(const qb_level *level, int y, int x) {
    const int margin = level->margin;
    return (qb_point){qb_max(margin, qb_min(y, level->fine.height - 1 - margin)),
                      qb_max(margin, qb_min(x, level->fine.width - 1 - margin))};
}

/* Where the left, upper and upper right pixels would continue, and what the pixel holds now. */
static void set_hints(const pass *self, int y, int x, qb_point *hints) {
    static const qb_point OFFSETS[QB_PIXEL_HINTS] = {{0, -1}, {-1, 0}, {-1, 1}, {0, 0}};
    const layer *grown = &self->grown;
    for (int i = 0; i < QB_PIXEL_HINTS; i++) {
        const qb_point offset = OFFSETS[i];
        const size_t row = qb_wrap(y + offset.y, grown->height);
        const qb_point from =
            grown->origins[row * grown->width + qb_wrap(x + offset.x, grown->width)];
        hints[i] = nearest_candidate(&self->sample, from.y - offset.y, from.x - offset.x);
    }
}

/* The first pixels along an axis grew from the lead-in's last. Fading back to the neighbourhoods
 * that those had makes them come out the same again, so the picture closes with no seam. */
static void fade_to_lead_in(uint8_t *now, uint8_t *memory, int samples, int at, int size) {
    enum { WHOLE = LEAD - 1 };
    const int to_end = (at < 0 ? 0 : size) - 1 - at, weight = qb_min(WHOLE, LEAD - to_end);
    if (weight <= 0)
        return;
    uint8_t *then = memory + to_end * samples;
    if (at < 0)
        memcpy(then, now, samples);
    else
        for (int i = 0; i < samples; i++)
            now[i] = (uint8_t)(((WHOLE - weight) * now[i] + weight * then[i] + WHOLE / 2) / WHOLE);
}

static void grow_pixel(qb_context *context, void *argument, int col) {
    pass *self = argument;
    const int height = self->grown.height, width = self->grown.width;
    const int y = qb_wrap(self->row, height), x = qb_wrap(col, width);
    const int samples = QB_NEIGHBOURS * self->sample.channels;
    qb_pixel_query query = {.level = &self->sample, .neighbourhood = self->neighbourhood};
    qb_copy_neighbourhood(&self->output, y, x, self->neighbourhood);
    fade_to_lead_in(self->neighbourhood, self->led_rows + (size_t)(LEAD + col) * LEAD * samples,
                    samples, self->row, height);
    fade_to_lead_in(self->neighbourhood, self->led_cols, samples, col, width);
    set_hints(self, y, x, query.hints);
    const qb_match found = self->plan->variant.match(context, self->prepared, &query);
    const qb_point inside = nearest_candidate(&self->sample, found.pick.y, found.pick.x);
    if (inside.y != found.pick.y || inside.x != found.pick.x)
        abandon((worker *)context, QB_BAD_POOL);
    if (self->plan->growth->steps)
        self->plan->growth->steps[self->steps] = found;
    if (self->plan->tape)
        record_match(self->plan, self->steps, self->depth, &query, found);
    self->steps++;
    set_pixel(self, y, x, found.pick);
}

static void prepare_level(qb_context *context, void *argument, int index) {
    (void)index;
    pass *self = argument;
    if (self->plan->variant.prepare_level)
        self->prepared = self->plan->variant.prepare_level(context, &self->sample);
}

static void scan_level(worker *self, pass *level, int lead_rows) {
    run_task(self, prepare_level, level, 0);
    const int width = level->grown.width;
    for (level->row = -lead_rows; level->row < level->grown.height; level->row++) {
        qb_poll(&self->context);
        for (int col = -qb_min(LEAD, width); col < width; col++)
            run_task(self, grow_pixel, level, col);
        lock_job(self->job);
        self->job->placed++;
        pthread_mutex_unlock(&self->job->lock);
    }
    qb_poll(&self->context);
}

void grow_pixels(qb_context *context, void *argument, int index) {
    (void)index;
    const qb_plan *plan = argument;
    const qb_growth *growth = plan->growth;
    const int levels = growth->levels, channels = plan->source.channels;
    qb_level pyramid[MOST_LEVELS];
    build_pyramid(context, plan, pyramid);

    pass level = {.plan = plan};
    level.output = (qb_level){.channels = channels};
    level.output.fine =
        black(context, halved(growth->height, levels), halved(growth->width, levels), channels);
    const int bytes = qb_padded_bytes(pyramid);
    level.neighbourhood = memset(qb_keep(context, bytes), 0, bytes);
    level.led_rows = qb_keep(context, (size_t)(LEAD + growth->width) * LEAD * bytes);
    level.led_cols = qb_keep(context, LEAD * bytes);
    for (int i = levels - 1; i >= 0; i--) {
        const layer parent = level.grown;
        const int height = halved(growth->height, i), width = halved(growth->width, i);
        const size_t area = (size_t)height * width;
        level.grown = (layer){height, width, qb_keep(context, area * channels),
                              qb_keep(context, area * sizeof(qb_point))};
        level.depth = i;
        level.sample = pyramid[i];
        level.output.coarse = level.output.fine;
        level.output.fine = (qb_image){level.grown.pixels, height, width};
        start_level(context, &level, &parent);
        scan_level((worker *)context, &level, parent.origins ? qb_min(LEAD, height) : height);
    }
    for (size_t at = 0; at < (size_t)growth->height * growth->width; at++)
        growth->origins[at] =
            level.grown.origins[at].y * plan->source.width + level.grown.origins[at].x;
}
