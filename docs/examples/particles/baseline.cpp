/* An array of structs. A vector of x lies in many of them, so compilers use vectors badly. */
void potential(int n, const particle *particles, int m, const point *probes, float *out) {
    for (int j = 0; j < m; j++) {
        const float px = probes[j].x, py = probes[j].y, pz = probes[j].z;
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < n; i++) {
            const particle &p = particles[i];
            const float dx = p.at.x - px, dy = p.at.y - py, dz = p.at.z - pz;
            sum += p.mass / (1 + dx * dx + dy * dy + dz * dz);
        }
        out[j] = sum;
    }
}
