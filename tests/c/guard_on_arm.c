/* Prints what guard.h says of a tidy function, and of one that is not. */
#include "guard.h"

static long tidy(long a, long b, long c, long d, long e, long f, long g, long h, long on_stack) {
    return a + b + c + d + e + f + g + h + 100 * on_stack;
}

static long untidy(void) {
    __asm__ volatile("mov x20, 0; fmov d15, xzr; msr fpcr, %0" ::"r"(1L << 24));
    return 0;
}

int main(void) {
    void *functions[] = {(void *)tidy, (void *)untidy};
    for (int i = 0; i < 2; i++) {
        __typeof__(tidy) *volatile guarded = with_marked_registers(functions[i]);
        const float_mode mode = current_mode();
        const long result = guarded(1, 1, 1, 1, 1, 1, 1, 1, 2);
        restore_mode(mode);
        check_registers();
        printf("%ld %s\n", result, changes);
    }
}
