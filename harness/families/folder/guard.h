/* Finds what a call leaves changed that the calling convention says it must keep: registers, and
 * the floating-point mode. Whatever changed is put back, so that the harness can go on. */
#pragma once
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static char changes[400];

static void note_change(bool has_changed, const char *what) {
    const size_t used = strlen(changes);
    if (has_changed)
        snprintf(changes + used, sizeof changes - used, "%s%s", used ? " and " : "", what);
}

#if defined(__x86_64__)

static const char *const KEPT[] = {"rbx", "rbp", "r12", "r13", "r14", "r15"};

typedef struct {
    uint32_t sse;
    struct {
        uint32_t control, status, tags, rest[4];
    } x87;
} float_mode;

static float_mode current_mode(void) {
    float_mode mode;
    __asm__ volatile("stmxcsr %0; fnstenv %1; fldenv %1"
                     : "=m"(mode.sse), "=m"(mode.x87)::"memory");
    return mode;
}

static void restore_mode(float_mode before) {
    const float_mode after = current_mode();
    __asm__ volatile("ldmxcsr %0; fldenv %1" ::"m"(before.sse), "m"(before.x87) : "memory");
    const uint32_t sse = before.sse ^ after.sse, x87 = before.x87.control ^ after.x87.control;
    note_change(sse & 0x6000 || x87 & 0xC00, "the rounding mode");
    note_change(sse & 0x8000, "flush-to-zero");
    note_change(sse & 0x40, "denormals-are-zero");
    note_change(sse & 0x1F80 || x87 & 0x3F, "the floating-point traps");
    note_change(x87 & 0x300, "the x87 precision");
    note_change((uint16_t)(before.x87.tags ^ after.x87.tags), "the x87 stack (MMX needs emms)");
}

#define GUARD_CODE                                                                                 \
    ".macro swap_kept\n"                                                                           \
    "xchg %rbx, guard_state+24(%rip); xchg %rbp, guard_state+32(%rip)\n"                           \
    "xchg %r12, guard_state+40(%rip); xchg %r13, guard_state+48(%rip)\n"                           \
    "xchg %r14, guard_state+56(%rip); xchg %r15, guard_state+64(%rip)\n"                           \
    ".endm\n"                                                                                      \
    "popq guard_state+8(%rip)\n"                                                                   \
    "swap_kept\n"                                                                                  \
    "call *guard_state(%rip)\n"                                                                    \
    "swap_kept\n"                                                                                  \
    "pushfq; popq guard_state+16(%rip); cld\n"                                                     \
    "pushq guard_state+8(%rip)\n"                                                                  \
    "ret\n"

#elif defined(__aarch64__)

static const char *const KEPT[] = {"x19", "x20", "x21", "x22", "x23", "x24", "x25",
                                   "x26", "x27", "x28", "x29", "d8",  "d9",  "d10",
                                   "d11", "d12", "d13", "d14", "d15"};

typedef uint64_t float_mode;

static float_mode current_mode(void) {
    float_mode mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode)::"memory");
    return mode;
}

static void restore_mode(float_mode before) {
    const float_mode changed = before ^ current_mode();
    __asm__ volatile("msr fpcr, %0" ::"r"(before) : "memory");
    note_change(changed & 0xC00000, "the rounding mode");
    note_change(changed & 0x1080000, "flush-to-zero");
    note_change(changed & ~(float_mode)0x1C80000, "the floating-point control register");
}

#define GUARD_CODE                                                                                 \
    ".macro find_state\n"                                                                          \
    "adrp x9, guard_state\n add x9, x9, :lo12:guard_state\n"                                       \
    ".endm\n"                                                                                      \
    ".macro swap_kept\n"                                                                           \
    "add x10, x9, 24\n"                                                                            \
    ".irp each, x19, x20, x21, x22, x23, x24, x25, x26, x27, x28, x29\n"                           \
    "ldr x11, [x10]\n str \\each, [x10], 8\n mov \\each, x11\n"                                    \
    ".endr\n"                                                                                      \
    ".irp each, d8, d9, d10, d11, d12, d13, d14, d15\n"                                            \
    "ldr x11, [x10]\n str \\each, [x10], 8\n fmov \\each, x11\n"                                   \
    ".endr\n"                                                                                      \
    ".endm\n"                                                                                      \
    "find_state\n str x30, [x9, 8]\n swap_kept\n"                                                  \
    "ldr x9, [x9]\n blr x9\n"                                                                      \
    "find_state\n swap_kept\n ldr x30, [x9, 8]\n"                                                  \
    "ret\n"

#else
#error "calling a kernel is written for x86-64 and aarch64 only"
#endif

#ifdef __ELF__

enum { KEPT_COUNT = sizeof KEPT / sizeof *KEPT, DIRECTION_FLAG = 0x400 };

/* GUARD_CODE knows this layout. */
__attribute__((used, visibility("hidden"))) struct {
    void *function, *return_address;
    uint64_t flags, kept[KEPT_COUNT];
} guard_state;

/* Calls guard_state.function with its own arguments, whatever they are, and with the registers that
 * it must keep swapped for guard_state.kept. Its return address leaves the stack meanwhile, so that
 * arguments on the stack lie where the function looks for them. */
__attribute__((visibility("hidden"))) void guard_entry(void);
__asm__(".pushsection .text\n.p2align 4\n.globl guard_entry\n.hidden "
        "guard_entry\nguard_entry:\n" GUARD_CODE ".popsection\n");

static uint64_t mark_of(int index) {
    return UINT64_C(0x9E3779B97F4A7C15) * (uint64_t)(index + 1);
}

/* What to call in the place of `function`, once, and then to follow with check_registers. */
static void *with_marked_registers(void *function) {
    guard_state.function = function;
    for (int i = 0; i < KEPT_COUNT; i++)
        guard_state.kept[i] = mark_of(i);
    return (void *)guard_entry;
}

static void check_registers(void) {
    for (int i = 0; i < KEPT_COUNT; i++)
        note_change(guard_state.kept[i] != mark_of(i), KEPT[i]);
    note_change(guard_state.flags & DIRECTION_FLAG, "the direction flag");
}

#else /* other systems' assemblers differ, so there only the floating-point mode is checked */
#define with_marked_registers(function) (function)
#define check_registers()
#endif
