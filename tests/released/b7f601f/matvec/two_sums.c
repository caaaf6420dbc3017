/* Two sums for each row, so that two adds are in flight.
 * Parent: baseline */
void matvec(int n, const float *a, const float *x, float *y) {
    for (long row = 0; row < n; row++) {
        float even = 0, odd = 0;
        int col = 0;
        for (; col + 2 <= n; col += 2) {
            even += a[row * n + col] * x[col];
            odd += a[row * n + col + 1] * x[col + 1];
        }
        if (col < n)
            even += a[row * n + col] * x[col];
        y[row] = even + odd;
    }
}
