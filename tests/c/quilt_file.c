/* Quilts raw RGB from standard input, and writes the canvas to standard output. It stands in for
 * Python on processors that are only emulated.
 * Arguments: folder variant height width block_height block_width overlap_height overlap_width
 *            block_rows block_cols tolerance seed min_jump */
#include "core/api.h"
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

static qb_variant load(const char *folder, const char *name) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s.so", folder, name);
    void *library = dlopen(path, RTLD_NOW);
    if (!library)
        exit(2);
    qb_variant stage = *(const qb_variant *)dlsym(library, "qb_stage");
    if (stage.parent) {
        const qb_variant parent = load(folder, stage.parent);
        stage.prepare = stage.prepare ? stage.prepare : parent.prepare;
        stage.search = stage.search ? stage.search : parent.search;
        stage.cut = stage.cut ? stage.cut : parent.cut;
    }
    return stage;
}

int main(int count, char **words) {
    if (count != 14)
        return 2;
    qb_plan plan = {.variant = load(words[1], words[2]), .threads = 2, .guarded = true};
    qb_source *source = &plan.source;
    int *sizes[] = {&source->height,      &source->width,     &source->block_height,
                    &source->block_width, &plan.down.overlap, &plan.across.overlap,
                    &plan.down.count,     &plan.across.count};
    for (int i = 0; i < 8; i++)
        *sizes[i] = atoi(words[3 + i]);
    plan.tolerance = strtoull(words[11], NULL, 10);
    plan.seed = strtoull(words[12], NULL, 10);
    plan.min_jump = atoi(words[13]);
    source->channels = 3;
    source->rows = source->height - source->block_height + 1;
    source->cols = source->width - source->block_width + 1;

    const size_t bytes = (size_t)source->height * source->width * 3;
    uint8_t *pixels = malloc(bytes);
    if (fread(pixels, 1, bytes, stdin) != bytes)
        return 2;
    source->pixels = pixels;
    plan.band_rows = plan.down.count;
    plan.down.span = plan.down.count * (source->block_height - plan.down.overlap);
    plan.across.span = plan.across.count * (source->block_width - plan.across.overlap);
    const size_t height = plan.down.span + plan.down.overlap;
    const size_t width = plan.across.span + plan.across.overlap;
    plan.canvas = calloc(height * width, 3);
    plan.blocks = calloc(plan.down.count * plan.across.count, sizeof *plan.blocks);

    qb_job *job;
    qb_report report;
    qb_job_start(&plan, &job);
    while (qb_job_wait(job, 1) >= 0)
        ;
    if (qb_job_finish(job, &report) != QB_DONE)
        return 1;
    return fwrite(plan.canvas, 3, height * width, stdout) != height * width;
}
