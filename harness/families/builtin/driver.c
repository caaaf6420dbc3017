/* Repeats pieces of a tape with one stage, and observes the last. Python would drown the counts.
 * Arguments: the core, the tape, the stage's library and its ancestors', "--", and then each
 * piece's first frame and count. */
#include "core/api.h"
#include "observe.h"

typedef struct {
    __typeof__(qb_replay_run) *run;
    qb_replay *replay;
    int first, count, status;
} piece;

static void repeat(void *argument) {
    piece *self = argument;
    qb_counts counts;
    self->status = self->run(self->replay, self->first, self->count, &counts);
}

static void inherit(qb_variant *stage, const qb_variant *ancestor) {
    stage->prepare = stage->prepare ? stage->prepare : ancestor->prepare;
    stage->search = stage->search ? stage->search : ancestor->search;
    stage->cut = stage->cut ? stage->cut : ancestor->cut;
    stage->prepare_level = stage->prepare_level ? stage->prepare_level : ancestor->prepare_level;
    stage->match = stage->match ? stage->match : ancestor->match;
}

int main(int count, char **words) {
    FILE *file = fopen(words[2], "rb");
    qb_plan *plan = read_buffer(file, sizeof *plan);
    const qb_growth *growth = read_buffer(file, sizeof *growth);
    qb_tape *tape = plan->tape = read_buffer(file, sizeof *tape);
    qb_source *source = &plan->source;
    source->pixels = read_buffer(file, (size_t)source->height * source->width * source->channels);
    tape->frames = read_buffer(file, tape->count * tape->frame_bytes);
    plan->growth = plan->growth ? growth : NULL;
    /* Valgrind's processor may have fewer instructions than the real one. */
    if (plan->cpu & ~((__typeof__(qb_cpu_features) *)symbol(words[1], "qb_cpu_features"))())
        fail("it would choose other code in this simulation than it was timed with");

    int word = 3;
    for (plan->variant = (qb_variant){0}; strcmp(words[word], "--"); word++)
        inherit(&plan->variant, symbol(words[word], "qb_stage"));
    piece next = {.run = symbol(words[1], "qb_replay_run"),
                  .replay = ((__typeof__(qb_replay_new) *)symbol(words[1], "qb_replay_new"))(plan)};
    for (word++; word < count && next.replay && next.status == QB_DONE; word += 2) {
        next.first = atoi(words[word]);
        next.count = atoi(words[word + 1]);
        if (word + 2 < count)
            rehearse(repeat, &next);
        else
            observe(repeat, &next);
    }
    if (!next.replay || next.status != QB_DONE)
        fail("it gave another answer than the recorded one");
    return 0;
}
