/* An array of sums, which the compiler keeps in vectors. Try `sweep --define LANES=4,8,16,32`.
 * Parent: two_sums */
#ifndef LANES
#define LANES 16
#endif

void matvec(int n, const float *a, const float *x, float *y) {
    for (long row = 0; row < n; row++) {
        float sums[LANES] = {0}, sum = 0;
        long col = 0;
        for (; col + LANES <= n; col += LANES)
            for (int lane = 0; lane < LANES; lane++)
                sums[lane] += a[row * n + col + lane] * x[col + lane];
        for (; col < n; col++)
            sum += a[row * n + col] * x[col];
        for (int lane = 0; lane < LANES; lane++)
            sum += sums[lane];
        y[row] = sum;
    }
}
