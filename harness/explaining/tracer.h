/* What tracer.c and tracing.py say to each other. cffi reads this file with its preprocessor lines
 * removed. */
#pragma once
#include <stdint.h>

enum { MOST_CODE_BYTES = 96, MOST_ACCESSES = 2, CACHE_LEVELS = 3, NO_REGISTER = 16 };
/* After a bundle's code come two exits of this size: the way straight on, and then the branch's. */
enum { EXIT_BYTES = 14 };

/* A load or store, at base + index * scale + displacement. */
typedef struct {
    uint64_t displacement;
    uint8_t base, index, scale;
    uint8_t reads, writes;
    uint8_t is_thread_local;
    uint8_t is_repeated; /* for each count of rcx */
    uint8_t lanes;       /* of a gather or scatter, whose addresses are not known; else 0 */
    uint32_t bytes;
} memory_access;

/* How a bundle ends. */
enum { GOES_ON, BRANCHES, JUMPS, CALLS, RETURNS, CALLS_THE_SYSTEM };

/* A run of instructions in which only the first touches memory, and only the last changes the flow.
 * Their code runs from a copy. A jump, call or return is left out of it, and done by the tracer. */
typedef struct {
    uint64_t next;   /* the address after it, or 0 if the bytes that were sent did not suffice */
    uint64_t target; /* or 0 if it is in target_register, or else at the first access */
    uint64_t lent_value;
    memory_access accesses[MOST_ACCESSES];
    uint8_t access_count, ending, target_register;
    uint8_t lent_register; /* holds lent_value while it runs, in the place of rip */
    uint8_t code_bytes, code[MOST_CODE_BYTES];
} bundle;

/* The tracer's question. A length of 0 says that it has no more. */
typedef struct {
    uint64_t address, length;
    uint8_t code[MOST_CODE_BYTES];
} question;

/* It follows the last question. Then comes a string for each bundle: its address, how often it ran,
 * its address in its file, and that file. */
typedef struct {
    uint64_t loads, stores, bytes, unknown_addresses, branch_misses;
    uint64_t load_misses[CACHE_LEVELS], store_misses[CACHE_LEVELS];
} totals;
