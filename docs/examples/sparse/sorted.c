/* The set-up sorts nearby rows by their length, so that each is mostly as long as the last.
 * Parent: baseline
 * Sources: row_order.c */
#include "row_order.h"
#include <stdlib.h>

static int *order;

void product_set_up(int n, const int *starts, const int *columns, const float *values) {
    (void)columns, (void)values;
    free(order);
    order = rows_by_length(n, starts);
}

void product(int n, const int *starts, const int *columns, const float *values, const float *x,
             float *y) {
    for (int i = 0; i < n; i++) {
        const int row = order[i];
        float sum = 0;
        for (int k = starts[row]; k < starts[row + 1]; k++)
            sum += values[k] * x[columns[k]];
        y[row] = sum;
    }
}
