/* The set-up also interleaves the entries of each four rows, whose sums then run side by side.
 * This is the format SELL-C-sigma (Kreutzer et al. 2014).
 * Parent: sorted
 * Sources: row_order.c */
#include "row_order.h"
#include <stdlib.h>

enum { SLICE = 4 };

typedef struct {
    int columns[SLICE];
    float values[SLICE];
} step;

static int *order, *widths;
static step *steps;

void product_set_up(int n, const int *starts, const int *columns, const float *values) {
    free(order), free(widths), free(steps);
    order = rows_by_length(n, starts);
    if (!(widths = calloc(n / SLICE + 1, sizeof *widths)))
        abort();
    size_t count = 0;
    for (int i = 0; i < n; i++)
        for (; widths[i / SLICE] < starts[order[i] + 1] - starts[order[i]]; count++)
            widths[i / SLICE]++;
    if (!(steps = calloc(count + 1, sizeof *steps))) /* a shorter row is padded with zeros */
        abort();
    step *slice = steps;
    for (int first = 0; first < n; slice += widths[first / SLICE], first += SLICE)
        for (int lane = 0; lane < SLICE && first + lane < n; lane++) {
            const int start = starts[order[first + lane]], end = starts[order[first + lane] + 1];
            for (int k = start; k < end; k++) {
                slice[k - start].columns[lane] = columns[k];
                slice[k - start].values[lane] = values[k];
            }
        }
}

void product(int n, const int *starts, const int *columns, const float *values, const float *x,
             float *y) {
    (void)starts, (void)columns, (void)values;
    const step *at = steps;
    for (int first = 0; first < n; first += SLICE) {
        float sums[SLICE] = {0};
        for (const step *end = at + widths[first / SLICE]; at < end; at++)
            for (int lane = 0; lane < SLICE; lane++)
                sums[lane] += at->values[lane] * x[at->columns[lane]];
        for (int lane = 0; lane < SLICE && first + lane < n; lane++)
            y[order[first + lane]] = sums[lane];
    }
}
