/* Every number is stored, and the next overwrites it unless it is positive. */
int keep(int n, const int *x, int *out) {
    int *end = out;
    for (const int *at = x; at < x + n; at++) {
        const int number = *at;
        *end = number;
        end += number > 0;
    }
    return (int)(end - out);
}
