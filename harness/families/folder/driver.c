/* Calls a user's kernel on one problem to warm up, and then on others under observation.
 * Arguments: the stage's library, the names of the kernel and of its set-up, a file with each
 * slot's contents for the first two calls, the bytes that empty the caches or 0 for warm ones, and
 * how many calls to observe. Then come each slot's lengths for the first two calls; a second one of
 * -1 keeps what the first call left. The file goes on with each later call's slots, each after such
 * a length in 64 bits. */
#include "caches.h"
#include "kernel.h"
#include "observe.h"
#include <fenv.h>

typedef struct {
    kernel *function;
    void *addresses[SLOTS];
} call;

static void make_call(void *argument) {
    call *self = argument;
    CALL(self->function, self->addresses);
}

static void make_calls(void *argument) {
    for (call *each = argument; each->function; each++)
        CALL(each->function, each->addresses);
}

/* The first call and then the file's others, each in buffers of its own, up to an empty one. */
static call *all_calls(call first, int count, FILE *file) {
    call *calls = calloc(count + 1, sizeof *calls);
    if (!calls)
        fail("it has no memory");
    for (int index = 0; index < count; index++) {
        calls[index] = first;
        for (int i = 0; index && i < SLOTS; i++) {
            int64_t length;
            if (fread(&length, sizeof length, 1, file) != 1)
                fail("it cannot read its input");
            if (length >= 0)
                calls[index].addresses[i] = read_buffer(file, length);
        }
    }
    return calls;
}

static void warm_all(void *buffers) {
    warm(buffers, SLOTS);
}

int main(int count, char **words) {
    if (count != 7 + 2 * SLOTS)
        fail("it has the wrong arguments");
    FILE *file = fopen(words[4], "rb");
    call next = {.function = (kernel *)symbol(words[1], words[2])};
    fesetenv(FE_DFL_ENV);
    long long renewed[SLOTS];
    buffer buffers[SLOTS];
    void *inputs[SLOTS];
    for (int i = 0; i < SLOTS; i++) {
        const long long first = atoll(words[7 + 2 * i]);
        renewed[i] = atoll(words[8 + 2 * i]);
        const size_t room = renewed[i] > first ? renewed[i] : first;
        buffers[i] = (buffer){next.addresses[i] = read_with_room(file, first, room), room, false};
        inputs[i] = renewed[i] < 0 ? NULL : read_buffer(file, renewed[i]);
    }
    void *set_up = dlsym(dlopen(words[1], RTLD_NOW), words[3]);
    if (set_up)
        SET_UP(set_up, next.addresses);
    const size_t flood = atoll(words[5]);
    if (!flood)
        rehearse(make_call, &next);
    for (int i = 0; i < SLOTS; i++)
        if (inputs[i])
            memcpy(next.addresses[i], inputs[i], renewed[i]);
    for (int i = 0; i < SLOTS && !flood; i++)
        buffers[i].bytes = IS_FIXED[i] ? 0 : buffers[i].bytes;
    if (!flood)
        rehearse(warm_all, buffers);
    for (int i = 0; i < SLOTS && flood; i++)
        evict(buffers[i]);
    /* A simulated cache ignores eviction, so it is flooded. */
    volatile char *water = malloc(flood + 1);
    for (size_t at = 0; water && at < flood; at += LINE_BYTES)
        water[at] = 0;
    const int calls = atoi(words[6]);
    if (calls > 1)
        observe(make_calls, all_calls(next, calls, file));
    else
        observe(make_call, &next);
    return 0;
}
