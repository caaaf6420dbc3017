// One kernel of a shared object under Google Benchmark. Arguments: the file, the kernel, and n.
// It runs once for each line of its input, and prints the nanoseconds of a call.
#include <benchmark/benchmark.h>
#include <cstdlib>
#include <dlfcn.h>
#include <iostream>
#include <random>
#include <string>

static void *kernel;
static long n;

// On a cache line, and each on another of its page, as the harness has them.
template <class Number> static Number *random_array(size_t count, double least, double most) {
    static size_t arrays = 0;
    static std::mt19937 rng;
    char *memory =
        static_cast<char *>(aligned_alloc(4096, (count * sizeof(Number) / 4096 + 2) * 4096));
    Number *array = reinterpret_cast<Number *>(memory + arrays++ * 13 * 64 % 4096);
    for (size_t i = 0; i < count; i++)
        array[i] = std::uniform_real_distribution<>(least, most)(rng);
    return array;
}

static void triad(benchmark::State &state) {
    static float *b = random_array<float>(n, 0, 1), *c = random_array<float>(n, 0, 1),
                 *a = random_array<float>(n, 0, 1);
    const auto call = reinterpret_cast<void (*)(long, float, float *, float *, float *)>(kernel);
    for (auto _ : state)
        call(n, 1.5f, b, c, a);
}

static void matvec(benchmark::State &state) {
    static float *a = random_array<float>(n * n, 0, 1), *x = random_array<float>(n, 0, 1),
                 *y = random_array<float>(n, 0, 1);
    const auto call = reinterpret_cast<void (*)(int, float *, float *, float *)>(kernel);
    for (auto _ : state)
        call(n, a, x, y);
}

// Its inputs rotate through 2^18 numbers, which is too many branches to learn.
static void keep(benchmark::State &state) {
    const long count = 1 << 18;
    static int *x = random_array<int>(count, -1000, 1000), *out = random_array<int>(n, 0, 1);
    const auto call = reinterpret_cast<int (*)(int, int *, int *)>(kernel);
    static long at = 0;
    for (auto _ : state) {
        call(n, x + at, out);
        at = (at + n) % count;
    }
}

struct Reporter : benchmark::BenchmarkReporter {
    bool ReportContext(const Context &) override {
        return true;
    }
    void ReportRuns(const std::vector<Run> &runs) override {
        std::cout << runs[0].GetAdjustedCPUTime() << std::endl;
    }
};

int main(int count, char **words) {
    benchmark::Initialize(&count, words);
    const std::string name = words[2];
    kernel = dlsym(dlopen(words[1], RTLD_NOW), words[2]);
    n = atol(words[3]);
    benchmark::RegisterBenchmark(words[2], name == "triad"    ? triad
                                           : name == "matvec" ? matvec
                                                              : keep);
    Reporter reporter;
    for (std::string line; std::getline(std::cin, line);)
        benchmark::RunSpecifiedBenchmarks(&reporter);
}
