/* Loops that measure the clock and the roofline's roofs. Each probe returns how many operations,
 * instructions or bytes it got through. -DLANES gives the 32-bit lanes of a vector. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#ifndef LANES
#define LANES 4
#endif
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 64")

#if defined(__x86_64__)
#define VECTOR_REGISTER "+x"
#elif defined(__aarch64__)
#include <arm_neon.h>
#define VECTOR_REGISTER "+w"
#else
#define VECTOR_REGISTER "+m"
#endif

/* The compiler must have the value in a register, and forget what it is. */
#define HIDE(value) __asm__ volatile("" : "+r"(value))
#define HIDE_VECTOR(value) __asm__ volatile("" : VECTOR_REGISTER(value))
#define EACH(i, count)                                                                             \
    UNROLLED                                                                                       \
    for (int i = 0; i < (count); i++)

/* One add a cycle on every processor, since each waits for the last. The step is in a register,
 * because some processors fold chains of constant adds. */
uint64_t dependent_adds(uint64_t iterations) {
    uint64_t sum = 0, step = 1;
    HIDE(step);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 16) {
            sum += step;
            HIDE(sum);
        }
    return 16 * iterations;
}

/* The subtract, multiply and add of a squared difference, in independent chains. */
uint64_t scalar_integers(uint64_t iterations) {
    uint32_t sums[4] = {0}, samples[4] = {1, 2, 3, 4}, target = 5;
    HIDE(target);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 16) {
            HIDE(samples[i % 4]);
            const uint32_t difference = samples[i % 4] - target;
            sums[i % 4] += difference * difference;
            HIDE(sums[i % 4]);
        }
    return 48 * iterations;
}

typedef int16_t samples_i16 __attribute__((vector_size(4 * LANES)));
typedef uint32_t sums_u32 __attribute__((vector_size(4 * LANES)));

INLINE sums_u32 add_squares(sums_u32 sums, samples_i16 values) {
#if defined(__x86_64__)
    /* As assembly, since the intrinsics' header takes longer to compile than all the rest. */
    sums_u32 squares = (sums_u32)values;
#ifdef __AVX__
    __asm__("vpmaddwd %1, %1, %0" : "=x"(squares) : "x"(values));
#else
    __asm__("pmaddwd %0, %0" : "+x"(squares));
#endif
    return sums + squares;
#elif defined(__aarch64__)
    const int16x4_t low = vget_low_s16(values);
    return (sums_u32)vmlal_high_s16(vmlal_s16((int32x4_t)sums, low, low), values, values);
#else
    EACH (i, 2 * LANES)
        sums[i / 2] += values[i] * values[i];
    return sums;
#endif
}

/* Squared 16-bit differences, or with `subtract` false the products of the integral stages. */
INLINE uint64_t vector_integers(uint64_t iterations, bool subtract) {
    sums_u32 sums[6] = {{0}};
    samples_i16 samples[6] = {{0}}, target = {1};
    HIDE_VECTOR(target);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 12) {
            HIDE_VECTOR(samples[i % 6]);
            sums[i % 6] =
                add_squares(sums[i % 6], subtract ? samples[i % 6] - target : samples[i % 6]);
            HIDE_VECTOR(sums[i % 6]);
        }
    return iterations * 12 * 2 * LANES * (subtract ? 3 : 2);
}

uint64_t vector_differences(uint64_t iterations) {
    return vector_integers(iterations, true);
}

uint64_t vector_products(uint64_t iterations) {
    return vector_integers(iterations, false);
}

/* The same products by VNNI's one instruction, in enough chains for its latency. */
uint64_t vector_dot_products(uint64_t iterations) {
#if LANES == 16 && defined(__AVX512VNNI__)
    sums_u32 sums[12] = {{0}}, samples = {1};
    HIDE_VECTOR(samples);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 12)
            __asm__ volatile("vpdpwssd %1, %1, %0" : "+x"(sums[i]) : "x"(samples));
    return iterations * 12 * 2 * LANES * 2;
#else
    return vector_products(iterations);
#endif
}

/* Adds of bytes, in as many chains as any processor has units for. */
uint64_t byte_adds(uint64_t iterations) {
    typedef uint8_t bytes __attribute__((vector_size(4 * LANES)));
    bytes sums[12] = {{0}}, step = {1};
    HIDE_VECTOR(step);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 12) {
            sums[i] += step;
            HIDE_VECTOR(sums[i]);
        }
    return iterations * 12 * sizeof step;
}

/* Multiply-adds, and beside them `adds` plain adds, which some processors run on other units. */
#define VECTOR_FLOATS(name, type, adds)                                                            \
    uint64_t name(uint64_t iterations) {                                                           \
        typedef type vector __attribute__((vector_size(4 * LANES)));                               \
        vector sums[14] = {{0}}, zero = {0};                                                       \
        HIDE_VECTOR(zero);                                                                         \
        for (uint64_t iteration = 0; iteration < iterations; iteration++)                          \
            EACH (i, 14) {                                                                         \
                sums[i] = i < (adds) ? sums[i] + zero : sums[i] * zero + zero;                     \
                HIDE_VECTOR(sums[i]);                                                              \
            }                                                                                      \
        return iterations * (sizeof zero / sizeof(type)) * (2 * 14 - (adds));                      \
    }

VECTOR_FLOATS(float_multiply_adds, float, 0)
VECTOR_FLOATS(float_mixed, float, 6)
VECTOR_FLOATS(double_multiply_adds, double, 0)
VECTOR_FLOATS(double_mixed, double, 6)

/* As many instructions as can start in a cycle: cheap scalar and vector ones, for separate units.
 */
uint64_t mixed_instructions(uint64_t iterations) {
    uint64_t scalars[8] = {0}, step = 1;
    sums_u32 vectors[8] = {{0}}, steps = {1};
    HIDE(step);
    HIDE_VECTOR(steps);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 32) {
            scalars[i % 8] += step;
            HIDE(scalars[i % 8]);
            vectors[i % 8] += steps;
            HIDE_VECTOR(vectors[i % 8]);
        }
    return 66 * iterations; /* two are the loop's */
}

uint64_t scalar_loads(uint64_t iterations) {
    static volatile uint32_t words[48];
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        EACH (i, 48)
            (void)words[i];
    return 48 * iterations;
}

/* Reads the buffer, and with `store` writes every second vector back. `bytes` is a multiple of
 * 1024. */
INLINE uint64_t stream(uint64_t iterations, void *buffer, size_t bytes, bool store) {
    sums_u32 *const end = (sums_u32 *)((char *)buffer + bytes);
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        for (volatile sums_u32 *at = buffer; at < end; at += 16)
            EACH (i, 16) {
                const sums_u32 value = at[i];
                if (store && i % 2)
                    at[i] = value;
            }
    return iterations * (bytes + (store ? bytes / 2 : 0));
}

uint64_t stream_loads(uint64_t iterations, void *buffer, size_t bytes) {
    return stream(iterations, buffer, bytes, false);
}

uint64_t stream_mixed(uint64_t iterations, void *buffer, size_t bytes) {
    return stream(iterations, buffer, bytes, true);
}

/* Two streams in and one out, as past the first level: a line that is stored to moves twice. */
uint64_t stream_lines(uint64_t iterations, void *buffer, size_t bytes) {
    const size_t count = bytes / 3 / sizeof(sums_u32);
    volatile sums_u32 *a = buffer, *b = a + count, *sums = b + count;
    for (uint64_t iteration = 0; iteration < iterations; iteration++)
        for (size_t i = 0; i < count; i++)
            sums[i] = a[i] + b[i];
    return iterations * 4 * count * sizeof(sums_u32);
}

typedef uint64_t probe(uint64_t iterations);
typedef uint64_t stream_probe(uint64_t iterations, void *buffer, size_t bytes);

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Work per second in the best trial, since noise only ever slows a probe. The clock is read here,
 * as Python may have to wait for another of its threads after a call. */
static double best_trial(probe *plain, stream_probe *streaming, void *buffer, size_t bytes,
                         double seconds, int trials) {
    double best = 0;
    for (uint64_t iterations = 1; trials > 0;) {
        const double start = now();
        const uint64_t work = plain ? plain(iterations) : streaming(iterations, buffer, bytes);
        const double elapsed = now() - start, rate = (double)work / elapsed;
        if (elapsed < seconds) {
            iterations *= elapsed < seconds / 8 ? 4 : 2;
        } else {
            best = rate > best ? rate : best;
            trials--;
        }
    }
    return best;
}

double best_rate(probe *plain, double seconds, int trials) {
    return best_trial(plain, NULL, NULL, 0, seconds, trials);
}

double best_stream_rate(stream_probe *streaming, void *buffer, size_t bytes, double seconds,
                        int trials) {
    return best_trial(NULL, streaming, buffer, bytes, seconds, trials);
}
