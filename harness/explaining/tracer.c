/* Runs x86-64 code a few instructions at a time on the real processor, whatever its instruction
 * sets, and between them counts, and simulates caches and a branch predictor. tracing.py decodes
 * for it.
 *
 * The traced code owns the vector registers. So this file is compiled for the general ones alone,
 * and calls no library while it traces. */
#define _GNU_SOURCE
#include "tracer.h"
#include <dlfcn.h>
#include <link.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>

enum { RAX, RCX, RSP = 4, RDI = 7 };
enum { MOST_BUNDLES = 1 << 17, SLOT_BYTES = 128, STACK_BYTES = 256 << 20, PAGE_BYTES = 4096 };

static _Noreturn void fail(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    exit(1);
}

static void *mapped(size_t bytes, int more_rights) {
    const int kind = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE | more_rights, kind, -1, 0);
    if (memory == MAP_FAILED)
        fail("the system refuses the tracer its memory");
    return memory;
}

/* ---- The traced code's registers ---- */

/* The assembly below knows this layout. The register after the last is always 0. */
__attribute__((used, visibility("hidden"))) struct {
    uint64_t registers[NO_REGISTER + 1], flags, own_stack, code, has_branched;
} traced;

/* Runs traced.code with the traced registers, up to one of the two exits. */
__attribute__((visibility("hidden"))) void enter(void), exit_straight(void), exit_branched(void);
__asm__(".macro each_register action\n"
        ".set offset, 8\n"
        ".irp name, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15\n"
        "\\action \\name\n"
        ".set offset, offset + 8\n"
        ".endr\n"
        ".endm\n"
        ".macro load name\n mov traced+offset(%rip), %\\name\n .endm\n"
        ".macro store name\n mov %\\name, traced+offset(%rip)\n .endm\n"
        ".pushsection .text\n"
        ".globl enter, exit_straight, exit_branched\n"
        "enter:\n"
        "push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15\n"
        "mov %rsp, traced+144(%rip)\n"
        "mov traced+136(%rip), %rax; add $127, %al; sahf\n"
        "each_register load\n"
        "mov traced(%rip), %rax\n"
        "jmp *traced+152(%rip)\n"
        "exit_branched:\n"
        "movq $1, traced+160(%rip)\n"
        "exit_straight:\n"
        "mov %rax, traced(%rip)\n"
        "each_register store\n"
        "lahf; seto %al; mov %rax, traced+136(%rip)\n"
        "mov traced+144(%rip), %rsp\n"
        "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx\n"
        "ret\n"
        ".popsection\n");

/* ---- Bundles ---- */

typedef struct known {
    bundle bundle;
    uint64_t address, count;
    uint8_t *code;
    struct known *followers[2]; /* the last ones, straight on and elsewhere */
} known;

static known *bundles, **by_address;
static uint8_t *slots;
static int bundle_count, decoder;

static void transfer(long direction, void *memory, long bytes) {
    for (long done; bytes > 0; bytes -= done, memory = (char *)memory + done) {
        __asm__ volatile("syscall"
                         : "=a"(done)
                         : "a"(direction), "D"((long)decoder), "S"(memory), "d"(bytes)
                         : "rcx", "r11", "memory");
        if (done <= 0)
            fail("the harness has gone");
    }
}

static void ask(uint64_t address, uint64_t length, bundle *answer) {
    static question asked;
    asked.address = address, asked.length = length < MOST_CODE_BYTES ? length : MOST_CODE_BYTES;
    for (uint64_t i = 0; i < asked.length; i++)
        asked.code[i] = ((const uint8_t *)address)[i];
    transfer(SYS_write, &asked, sizeof asked);
    if (length)
        transfer(SYS_read, answer, sizeof *answer);
}

static void write_exit(uint8_t *at, void (*exit)(void)) {
    for (int i = 0; i < EXIT_BYTES; i++) /* jmp *0(%rip), and the address */
        at[i] = (uint8_t)(i < 6 ? UINT64_C(0x25FF) >> 8 * i : (uint64_t)exit >> 8 * (i - 6));
}

static known *bundle_at(uint64_t address) {
    const size_t mask = 2 * MOST_BUNDLES - 1;
    size_t cell = address * UINT64_C(0x9E3779B97F4A7C15) >> 40 & mask;
    for (; by_address[cell]; cell = (cell + 1) & mask)
        if (by_address[cell]->address == address)
            return by_address[cell];
    if (bundle_count == MOST_BUNDLES)
        fail("it has more code than the tracer has room for");
    known *self = by_address[cell] = bundles + bundle_count;
    self->address = address, self->code = slots + (size_t)SLOT_BYTES * bundle_count++;
    /* The next page may be unreadable, unless an instruction reaches into it. */
    ask(address, PAGE_BYTES - address % PAGE_BYTES, &self->bundle);
    if (!self->bundle.next)
        ask(address, MOST_CODE_BYTES, &self->bundle);
    if (!self->bundle.next)
        fail("it has an instruction that the tracer does not know");
    for (int i = 0; i < self->bundle.code_bytes; i++)
        self->code[i] = self->bundle.code[i];
    write_exit(self->code + self->bundle.code_bytes, exit_straight);
    write_exit(self->code + self->bundle.code_bytes + EXIT_BYTES, exit_branched);
    return self;
}

/* ---- Caches and branches ---- */

static struct {
    uint64_t sets, ways, *lines; /* each set's, from the most recently used on */
} caches[CACHE_LEVELS];
static int cache_count, line_shift;
static totals sums;

static void touch(uint64_t line, uint64_t *misses) {
    for (int level = 0; level < cache_count; level++) {
        uint64_t *set =
            caches[level].lines + (line & (caches[level].sets - 1)) * caches[level].ways;
        uint64_t moved = line;
        for (uint64_t way = 0; way < caches[level].ways; way++) {
            const uint64_t found = set[way];
            set[way] = moved;
            if (found == line)
                return;
            moved = found;
        }
        misses[level]++;
    }
}

static uint64_t address_of(const memory_access *self) {
    uint64_t segment = 0;
    if (self->is_thread_local)
        __asm__("mov %%fs:0, %0" : "=r"(segment));
    return segment + traced.registers[self->base] + traced.registers[self->index] * self->scale +
           self->displacement;
}

static void note_access(const memory_access *self) {
    const uint64_t times = self->lanes ? self->lanes : 1;
    const uint64_t bytes = self->bytes * (self->is_repeated ? traced.registers[RCX] : times);
    sums.loads += self->reads * times, sums.stores += self->writes * times;
    sums.bytes += (self->reads + self->writes) * bytes;
    sums.unknown_addresses += self->lanes;
    if (self->lanes || !bytes)
        return;
    const uint64_t start = address_of(self);
    for (uint64_t line = start >> line_shift; line <= (start + bytes - 1) >> line_shift; line++)
        touch(line, self->writes ? sums.store_misses : sums.load_misses);
}

/* Counters of two bits, by the branch's address and the last seven outcomes. */
static void note_branch(uint64_t address, bool is_taken) {
    static uint8_t counters[1 << 14], history;
    uint8_t *counter = counters + ((history & 127) << 7 | (address & 127));
    sums.branch_misses += (*counter >= 2) != is_taken;
    *counter += is_taken ? *counter < 3 : -(*counter > 0);
    history = (uint8_t)(history << 1 | is_taken);
}

/* ---- Tracing ---- */

static void refuse_new_threads(void) {
    const uint64_t call = traced.registers[RAX], clone3 = 435;
    if (call == SYS_clone || call == clone3 || call == SYS_fork || call == SYS_vfork)
        fail("it starts a thread, and only one is observed");
}

static void run_code(const known *self) {
    const int lent = self->bundle.lent_register;
    const uint64_t kept = traced.registers[lent];
    traced.registers[lent] = self->bundle.lent_value;
    traced.code = (uint64_t)self->code, traced.has_branched = 0;
    enter();
    if (lent != NO_REGISTER)
        traced.registers[lent] = kept;
}

/* Returns the address of what runs next. */
static uint64_t run_bundle(known *self) {
    const bundle *it = &self->bundle;
    self->count++;
    for (int i = 0; i < it->access_count; i++)
        note_access(it->accesses + i);
    if (it->ending == CALLS_THE_SYSTEM)
        refuse_new_threads();
    if (it->code_bytes)
        run_code(self);
    if (it->ending == BRANCHES)
        note_branch(it->next, traced.has_branched);
    if (it->ending == GOES_ON || it->ending == CALLS_THE_SYSTEM ||
        (it->ending == BRANCHES && !traced.has_branched))
        return it->next;
    uint64_t target = it->target;
    if (!target) {
        target = it->target_register != NO_REGISTER ? traced.registers[it->target_register]
                                                    : *(const uint64_t *)address_of(it->accesses);
        sums.branch_misses +=
            it->ending != RETURNS && !(self->followers[1] && self->followers[1]->address == target);
    }
    if (it->ending == CALLS)
        *(uint64_t *)(traced.registers[RSP] -= 8) = it->next;
    if (it->ending == RETURNS)
        traced.registers[RSP] += 8;
    return target;
}

/* `settings` is the decoder's socket, and then each cache's bytes, ways and line. */
static void set_up(const char *settings) {
    char *at;
    decoder = (int)strtol(settings, &at, 10);
    for (; *at && cache_count < CACHE_LEVELS; cache_count++) {
        const uint64_t bytes = strtoull(at + 1, &at, 10), ways = strtoull(at + 1, &at, 10);
        line_shift = __builtin_ctzll(strtoull(at + 1, &at, 10));
        caches[cache_count].ways = ways, caches[cache_count].sets = (bytes >> line_shift) / ways;
        caches[cache_count].lines = mapped((bytes >> line_shift) * sizeof(uint64_t), 0);
    }
    bundles = mapped(MOST_BUNDLES * sizeof *bundles, 0);
    by_address = mapped(2 * MOST_BUNDLES * sizeof *by_address, 0);
    slots = mapped((size_t)MOST_BUNDLES * SLOT_BYTES, PROT_EXEC);
    traced.registers[RSP] = (uint64_t)mapped(STACK_BYTES, 0) + STACK_BYTES;
}

static void report(void) {
    ask(0, 0, NULL);
    transfer(SYS_write, &sums, sizeof sums);
    FILE *lines = fdopen(decoder, "w");
    for (const known *self = bundles; self < bundles + bundle_count; self++) {
        Dl_info place;
        struct link_map *file;
        if (!self->count)
            continue;
        const bool has_file =
            dladdr1((void *)self->address, &place, (void **)&file, RTLD_DL_LINKMAP);
        fprintf(lines, "%lu %lu %lu %s%c", self->address, self->count,
                self->address - (has_file ? file->l_addr : 0), has_file ? place.dli_fname : "", 0);
    }
    fclose(lines);
}

void trace(const char *settings, void (*work)(void *), void *argument, bool is_observed) {
    if (!bundles)
        set_up(settings);
    if (!is_observed && !cache_count) { /* there is nothing to warm up */
        work(argument);
        return;
    }
    for (int i = 0; i < bundle_count; i++)
        bundles[i].count = 0;
    sums = (totals){0};
    traced.registers[RDI] = (uint64_t)argument;
    *(uint64_t *)(traced.registers[RSP] -= 8) = 0; /* where it returns to */
    known *self = bundle_at((uint64_t)work);
    for (uint64_t next; (next = run_bundle(self));) {
        known **follower = self->followers + (next != self->bundle.next);
        self =
            *follower && (*follower)->address == next ? *follower : (*follower = bundle_at(next));
    }
    if (is_observed)
        report();
}
