/* A plane for each member, made once in the set-up. A vector of x is now one load.
 * Parent: baseline */
#include "planes.hpp"

static Planes planes;

void potential_set_up(int n, const particle *particles, int) {
    planes.assign(n, particles);
}

void potential(int, const particle *, int m, const point *probes, float *out) {
    for (int j = 0; j < m; j++)
        out[j] = planes.potential_at(probes[j]);
}
