/* The set-up also interleaves the entries of each four rows, whose sums then fill a vector.
 * This is the format SELL-C-sigma.
 * Parent: sorted
 * Sources: row_order.c */
#include "row_order.h"
#include <stdlib.h>

enum { SLICE = 4 };
typedef float lanes __attribute__((vector_size(SLICE * sizeof(float))));

typedef struct {
    int columns[SLICE];
    lanes values;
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
        lanes sums = {0};
        for (const step *end = at + widths[first / SLICE]; at < end; at++) {
            const int *column = at->columns;
            sums += at->values * (lanes){x[column[0]], x[column[1]], x[column[2]], x[column[3]]};
        }
        for (int lane = 0; lane < SLICE && first + lane < n; lane++)
            y[order[first + lane]] = sums[lane];
    }
}
