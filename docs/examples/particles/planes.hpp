/* The particles with each member that the loop reads in an array of its own. */
#pragma once
#include <vector>

class Planes {
    std::vector<float> x, y, z, mass;

  public:
    void assign(int n, const particle *particles) {
        for (auto *plane : {&x, &y, &z, &mass})
            plane->resize(n);
        for (int i = 0; i < n; i++) {
            const particle &p = particles[i];
            x[i] = p.at.x, y[i] = p.at.y, z[i] = p.at.z, mass[i] = p.mass;
        }
    }

    float potential_at(point probe) const {
        const int n = int(x.size());
        const float *xs = x.data(), *ys = y.data(), *zs = z.data(), *masses = mass.data();
        const float px = probe.x, py = probe.y, pz = probe.z;
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < n; i++) {
            const float dx = xs[i] - px, dy = ys[i] - py, dz = zs[i] - pz;
            sum += masses[i] / (1 + dx * dx + dy * dy + dz * dz);
        }
        return sum;
    }
};
