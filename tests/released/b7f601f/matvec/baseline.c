/* One sum for each row. Every add waits for the one before it. */
void matvec(int n, const float *a, const float *x, float *y) {
    for (long row = 0; row < n; row++) {
        float sum = 0;
        for (int col = 0; col < n; col++)
            sum += a[row * n + col] * x[col];
        y[row] = sum;
    }
}
