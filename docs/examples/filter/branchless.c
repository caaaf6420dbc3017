/* Stores every number, and moves on only past those that are kept.
 * Parent: baseline */
int keep(int n, const int *x, int *out) {
    int kept = 0;
    for (int i = 0; i < n; i++) {
        const int number = x[i];
        out[kept] = number;
        kept += number > 0;
    }
    return kept;
}
