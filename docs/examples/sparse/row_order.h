/* The rows of a matrix, sorted by their length within each window of nearby ones, so that what
 * they read stays in the caches. The caller frees it. */
int *rows_by_length(int n, const int *starts);
