/* One pass, so that the output crosses each cache once.
 * Parent: baseline */
void triad(long n, float s, const float *b, const float *c, float *restrict a) {
    for (long i = 0; i < n; i++)
        a[i] = b[i] + s * c[i];
}
