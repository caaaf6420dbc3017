/* Threads share out the probes. Try `sweep --param threads`.
 * Parent: planes
 * Flags: -fopenmp */
#include "planes.hpp"

static Planes planes;

void potential_set_up(int n, const particle *particles, int) {
    planes.assign(n, particles);
}

void potential(int, const particle *, int m, const point *probes, float *out) {
#pragma omp parallel for
    for (int j = 0; j < m; j++)
        out[j] = planes.potential_at(probes[j]);
}
