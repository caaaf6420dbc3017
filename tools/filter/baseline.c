/* A branch on each number. */
int keep(int n, const int *x, int *out) {
    int *end = out;
    for (const int *at = x; at < x + n; at++)
        if (*at > 0)
            *end++ = *at;
    return (int)(end - out);
}
