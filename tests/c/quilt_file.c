/* Reads raw RGB from standard input, and writes a quilt's canvas, or the origins of grown pixels,
 * to standard output. It stands in for Python on processors that are only emulated. Arguments:
 * folder variant height width, and then for a quilt block_height block_width overlap_height
 * overlap_width block_rows block_cols tolerance seed min_jump or for pixel synthesis output_height
 * output_width levels wrap seed */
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
    if (stage.parent && !(stage.prepare_level && stage.match)) {
        const qb_variant parent = load(folder, stage.parent);
        stage.prepare = stage.prepare ? stage.prepare : parent.prepare;
        stage.search = stage.search ? stage.search : parent.search;
        stage.cut = stage.cut ? stage.cut : parent.cut;
        stage.prepare_level = stage.prepare_level ? stage.prepare_level : parent.prepare_level;
    }
    return stage;
}

static int run(const qb_plan *plan, const void *output, size_t bytes) {
    qb_job *job;
    qb_report report;
    qb_job_start(plan, &job);
    while (qb_job_wait(job, 1) >= 0)
        ;
    return qb_job_finish(job, &report) != QB_DONE || fwrite(output, 1, bytes, stdout) != bytes;
}

static int grow(qb_plan plan, char **words) {
    qb_growth growth = {atoi(words[0]), atoi(words[1]), atoi(words[2]), atoi(words[3]), NULL, NULL};
    const size_t bytes = (size_t)growth.height * growth.width * sizeof *growth.origins;
    growth.origins = malloc(bytes);
    plan.seed = strtoull(words[4], NULL, 10);
    plan.growth = &growth;
    return run(&plan, growth.origins, bytes);
}

static int quilt(qb_plan plan, char **words) {
    qb_source *source = &plan.source;
    int *sizes[] = {&source->block_height, &source->block_width, &plan.down.overlap,
                    &plan.across.overlap,  &plan.down.count,     &plan.across.count};
    for (int i = 0; i < 6; i++)
        *sizes[i] = atoi(words[i]);
    plan.tolerance = strtoull(words[6], NULL, 10);
    plan.seed = strtoull(words[7], NULL, 10);
    plan.min_jump = atoi(words[8]);
    source->rows = source->height - source->block_height + 1;
    source->cols = source->width - source->block_width + 1;
    plan.band_rows = plan.down.count;
    plan.down.span = plan.down.count * (source->block_height - plan.down.overlap);
    plan.across.span = plan.across.count * (source->block_width - plan.across.overlap);
    const size_t height = plan.down.span + plan.down.overlap;
    const size_t width = plan.across.span + plan.across.overlap;
    plan.canvas = calloc(height * width, 3);
    plan.blocks = calloc(plan.down.count * plan.across.count, sizeof *plan.blocks);
    return run(&plan, plan.canvas, 3 * height * width);
}

int main(int count, char **words) {
    if (count != 10 && count != 14)
        return 2;
    qb_plan plan = {.variant = load(words[1], words[2]), .threads = 2, .guarded = true};
    plan.source = (qb_source){.height = atoi(words[3]), .width = atoi(words[4]), .channels = 3};
    const size_t bytes = (size_t)plan.source.height * plan.source.width * 3;
    uint8_t *pixels = malloc(bytes);
    if (fread(pixels, 1, bytes, stdin) != bytes)
        return 2;
    plan.source.pixels = pixels;
    return (count == 10 ? grow : quilt)(plan, words + 5);
}
