/* What Python and calls.c share. cffi reads this file with its preprocessor lines removed. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* As floats it is huge, so an output that still holds it cannot pass for right. */
enum { POISON = 0x7B };

/* An array for each problem of a pool. Starts and lengths are in bytes. */
typedef struct {
    char *memory; /* NULL if there is none */
    const int64_t *starts, *lengths;
} column;

/* An argument, or the function's value. */
typedef struct {
    column inputs, answers;
    bool is_renewed; /* before each batch, with its input or else with poison */
    bool is_array, is_written;
} slot;

/* A batch is one call with each set of buffers, so that short calls share a reading of the clock.
 * The sets share the buffers that are not renewed. */
typedef struct {
    const slot *slots;
    void **arguments; /* of each set in turn */
    int sets;
    int warmings;                  /* how often the buffers are gone through before a batch */
    bool is_cold;                  /* arrays then leave the caches instead */
    const char *flood, *flood_end; /* is read then, to evict what a stage has set up */
} rig;

/* Puts one of `problems` into each set. */
void renew(const rig *, const int32_t *problems);
/* Copies each set's outputs to its problem's answers. */
void collect(const rig *, const int32_t *problems);

/* Takes so many random branches that the processor forgets those that it has learnt. */
void forget_branches(void);

/* These return what the calls left changed that they must keep, in words. */

/* One call. Unless `growth` is NULL, it gets the bytes that the call allocated and kept. */
const char *guarded_call(void *function, void **arguments, double *seconds, int64_t *growth);
/* One call of a stage's set-up, which gets only the fixed ones of the arguments. */
const char *guarded_set_up(void *function, void **arguments, double *seconds);
/* One batch that only warms up, and then `batches` more, which are each repeated `repeats` times.
 * `problems` has one for each set of each. The seconds hold nothing but the calls. */
const char *time_batches(const rig *, void *function, const int32_t *problems, int batches,
                         int64_t repeats, double *seconds);
