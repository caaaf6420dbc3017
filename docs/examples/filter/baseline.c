/* A branch for each number. */
int keep(int n, const int *x, int *out) {
    int kept = 0;
    for (int i = 0; i < n; i++)
        if (x[i] > 0)
            out[kept++] = x[i];
    return kept;
}
