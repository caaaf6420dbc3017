/* Compressed rows as they come. The end of each short row is a branch that is hard to predict. */
void product(int n, const int *starts, const int *columns, const float *values, const float *x,
             float *y) {
    for (int row = 0; row < n; row++) {
        float sum = 0;
        for (int k = starts[row]; k < starts[row + 1]; k++)
            sum += values[k] * x[columns[k]];
        y[row] = sum;
    }
}
