// Dense products in float64. sliced.hpp gives the same functions for long numbers.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#include "tasks.hpp"

// `fastest(body)` runs a copy of the body, and of all that it calls, that was compiled for AVX2 and FMA.
#if defined(__x86_64__)
inline bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
#define FOR_AVX2 __attribute__((target("avx2,fma"), flatten))
#else
inline bool has_avx2() { return false; }
#define FOR_AVX2
#endif

inline bool uses_avx2 = false;

template <class Body> FOR_AVX2 void with_avx2(const Body& body) { body(); }

template <class Body> void fastest(const Body& body) { uses_avx2 ? with_avx2(body) : body(); }

// c[rows[i]][cols[j]] -= sum over k of a[i][k] pivots[k] a[j][k], for j < n, j <= i < m and k < depth.
// Entries with j > i may be changed too.
template <class T> struct Update {
    int m, n, depth;
    const T* a;
    int64_t a_stride;
    const T* pivots;
    T* c;
    int64_t c_stride;
    const int *rows, *cols;
};

// Roughly, for a product and a sum inside a large update.
template <class T> constexpr double NANOSECONDS = sizeof(T) * sizeof(T) / 500.0;

// What one thread reuses from product to product.
template <class T> struct Scratch {
    std::vector<T> numbers;
    std::vector<double> left, right;
};

template <class T> T* at_least(std::vector<T>& buffer, size_t size) {
    if (buffer.size() < size) buffer.resize(size);
    return buffer.data();
}

// Clang keeps this alignment only on a typedef that is named in the cast itself. Through a `using`, or a reference
// that a lambda returns, it assumes 32 bytes, and its loads fault.
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
constexpr int TILE_ROWS = 6, TILE_COLS = 8;  // twelve sums fill the registers, beside two of b and one of a

// sums[i][j] = sum over k of a[i][offset + k] b[k][j]
inline void tile(int depth, const double* const* a, int64_t offset, const double* b, double (*sums)[TILE_COLS]) {
    Four low[TILE_ROWS] = {}, high[TILE_ROWS] = {};
    for (int64_t k = offset; k < offset + depth; k++, b += TILE_COLS) {
        Four first = *(const Four*)b, second = *(const Four*)(b + 4);
#pragma GCC unroll 6
        for (int i = 0; i < TILE_ROWS; i++) low[i] += a[i][k] * first, high[i] += a[i][k] * second;
    }
#pragma GCC unroll 6
    for (int i = 0; i < TILE_ROWS; i++) *(Four*)sums[i] = low[i], *(Four*)(sums[i] + 4) = high[i];
}

inline bool is_zero(double x) { return x == 0; }
inline bool is_finite(double x) { return std::isfinite(x); }

// c -= a'b
inline void subtract_dot(double& c, int n, const double* a, const double* b) {
    double sum = 0;
    int k = 0;
    if (n >= 8) {
        Four low = {}, high = {};
        for (; k + 8 <= n; k += 8) {
            low += *(const Four*)(a + k) * *(const Four*)(b + k);
            high += *(const Four*)(a + k + 4) * *(const Four*)(b + k + 4);
        }
        low += high;
        sum = (low[0] + low[2]) + (low[1] + low[3]);
    }
    for (; k < n; k++) sum += a[k] * b[k];
    c -= sum;
}

// x[k] -= sum over i < m of a[i][k] y[rows[i]], for k < n
inline void subtract_transposed(double* x, int m, int n, const double* a, const double* y, const int* rows) {
    int i = 0;
    for (; i + 4 <= m; i += 4, a += 4 * n) {
        double p = y[rows[i]], q = y[rows[i + 1]], r = y[rows[i + 2]], s = y[rows[i + 3]];
        int k = 0;
        for (; k + 4 <= n; k += 4) {
            Four first = *(const Four*)(a + k), second = *(const Four*)(a + n + k);
            Four third = *(const Four*)(a + 2 * n + k), fourth = *(const Four*)(a + 3 * n + k);
            *(Four*)(x + k) -= (first * p + second * q) + (third * r + fourth * s);
        }
        for (; k < n; k++) x[k] -= (a[k] * p + a[n + k] * q) + (a[2 * n + k] * r + a[3 * n + k] * s);
    }
    for (; i < m; i++, a += n)
        for (int k = 0; k < n; k++) x[k] -= a[k] * y[rows[i]];
}

inline bool suits_tiles(const Update<double>& u) { return u.n >= 3 && u.m >= 6 && u.n * u.depth >= 12; }

inline void subtract_by_tiles(const Update<double>& u, Scratch<double>& scratch, Team&) {
    int padded = (u.n + TILE_COLS - 1) / TILE_COLS * TILE_COLS;
    double* packed = at_least(scratch.right, size_t(padded) * u.depth);
    for (int j = 0; j < padded; j++) {
        double* column = packed + j / TILE_COLS * TILE_COLS * u.depth + j % TILE_COLS;
        for (int k = 0; k < u.depth; k++) column[k * TILE_COLS] = j < u.n ? u.a[j * u.a_stride + k] * u.pivots[k] : 0;
    }
    for (int top = 0; top < u.m; top += TILE_ROWS) {
        int height = std::min(TILE_ROWS, u.m - top);
        const double* a[TILE_ROWS];
        for (int i = 0; i < TILE_ROWS; i++) a[i] = u.a + (top + std::min(i, height - 1)) * u.a_stride;
        for (int left = 0; left < std::min(u.n, top + height); left += TILE_COLS) {
            double sums[TILE_ROWS][TILE_COLS];
            tile(u.depth, a, 0, packed + left * u.depth, sums);
            int width = std::min(TILE_COLS, u.n - left);
            const int* cols = u.cols + left;
            bool adjacent = width == TILE_COLS && cols[TILE_COLS - 1] - cols[0] == TILE_COLS - 1;
            for (int i = 0; i < height; i++) {
                double* c = u.c + u.rows[top + i] * u.c_stride;
                if (adjacent)
                    for (int j = 0; j < TILE_COLS; j += 4) *(Four*)(c + cols[0] + j) -= *(Four*)(sums[i] + j);
                else
                    for (int j = 0; j < width; j++) c[cols[j]] -= sums[i][j];
            }
        }
    }
}
