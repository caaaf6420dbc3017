#include "row_order.h"
#include <stdlib.h>

enum { WINDOW = 256, LONGEST = 63 };

static int bucket_of(const int *starts, int row) {
    const int length = starts[row + 1] - starts[row];
    return length < LONGEST ? length : LONGEST;
}

int *rows_by_length(int n, const int *starts) {
    int *order = malloc(n * sizeof *order);
    if (!order)
        abort();
    for (int first = 0; first < n; first += WINDOW) {
        const int end = n - first < WINDOW ? n : first + WINDOW;
        int places[LONGEST + 2] = {first};
        for (int row = first; row < end; row++)
            places[bucket_of(starts, row) + 1]++;
        for (int bucket = 0; bucket < LONGEST; bucket++)
            places[bucket + 1] += places[bucket];
        for (int row = first; row < end; row++)
            order[places[bucket_of(starts, row)]++] = row;
    }
    return order;
}
