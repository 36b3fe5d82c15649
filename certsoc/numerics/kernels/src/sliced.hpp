// Dense products of long numbers, by the float64 tile.
//
// Each row is put in fixed point and cut into signed digits of 24 bits. Sums of 128 products of digits are exact in
// float64, so the processor's widest multiplier does the work. An entry of the product errs by less than a unit in the
// last place of the two rows' largest entries, multiplied. The terms are first balanced, so that those are comparable.
#pragma once

#include "dense.hpp"
#include "tasks.hpp"
#include "wide.hpp"

constexpr int DIGIT_BITS = 24, EXACT_TERMS = 128, DEEPEST_PRODUCT = 128;

template <int N> void subtract_dot(Wide<N>& c, int n, const Wide<N>* a, const Wide<N>* b) {
    if (n) c = plus_dot(c, -1, n, a, 1, Strided<N>{b});
}

template <int N>
void subtract_transposed(Wide<N>* x, int m, int n, const Wide<N>* a, const Wide<N>* y, const int* rows) {
    for (int64_t i = 0; i < m; i += 64)  // a piece that stays in the cache
        for (int k = 0; k < n; k++)
            x[k] = plus_dot(x[k], -1, std::min<int64_t>(64, m - i), a + i * n + k, n, Strided<N>{y, 0, rows + i});
}

// Level s is the sum of the products of digits p and s - p. With b's digits in reverse, that is one long dot product.
inline void sum_levels(int digits, int depth, const double* const* a, int a_digits, const double* b, int b_digits,
                       int64_t (*levels)[TILE_ROWS][TILE_COLS]) {
    fastest([&] {
        for (int s = 0; s < digits; s++) {
            std::memset(levels[s], 0, sizeof levels[s]);
            int end = std::min(s + 1, a_digits) * depth, lag = (digits - 1 - s) * depth;
            for (int k = std::max(0, s + 1 - b_digits) * depth; k < end; k += EXACT_TERMS) {
                double sums[TILE_ROWS][TILE_COLS];
                tile(std::min(EXACT_TERMS, end - k), a, k, b + (k + lag) * TILE_COLS, sums);
                for (int i = 0; i < TILE_ROWS; i++)
                    UNROLLED_FOR (int j = 0; j < TILE_COLS; j++) levels[s][i][j] += int64_t(sums[i][j]);
            }
        }
    });
}

template <int N> class Sliced {
  public:
    static constexpr int DIGITS = (64 * N + 12 + DIGIT_BITS - 1) / DIGIT_BITS;

    // Yields (i, j, the sum over k of a[i][k] b[j][k], the exponent that its error goes by).
    // Term k is balanced by 2^balance[k].
    template <class Yield>
    static void multiply(int m, int n, int depth, const Wide<N>* a, int64_t a_stride, const Wide<N>* b,
                         int64_t b_stride, const int* balance, bool lower, Scratch<Wide<N>>& scratch, Team& team,
                         const Yield& yield) {
        int length = DIGITS * depth, padded = (n + TILE_COLS - 1) / TILE_COLS * TILE_COLS;
        double *left = at_least(scratch.left, TILE_ROWS * length), *right = at_least(scratch.right, padded * length);
        std::vector<Row> columns(padded);
        for (int j = 0; j < padded; j++) {
            double* last = right + j / TILE_COLS * TILE_COLS * length + (length - depth) * TILE_COLS + j % TILE_COLS;
            columns[j] =
                slice(b + std::min(j, n - 1) * b_stride, depth, balance, -1, last, TILE_COLS, -depth * TILE_COLS);
        }
        for (int top = 0; top < m; top += TILE_ROWS) {
            if (top % 64 == 0) team.check();
            int height = std::min(TILE_ROWS, m - top);
            Row rows[TILE_ROWS];
            const double* starts[TILE_ROWS];
            for (int i = 0; i < TILE_ROWS; i++) starts[i] = left + std::min(i, height - 1) * length;
            for (int i = 0; i < height; i++)
                rows[i] = slice(a + (top + i) * a_stride, depth, balance, 1, left + i * length, 1, depth);
            for (int first = 0; first < (lower ? std::min(n, top + height) : n); first += TILE_COLS) {
                int64_t levels[DIGITS][TILE_ROWS][TILE_COLS];
                sum_levels(DIGITS, depth, starts, most_digits(rows, height), right + first * length,
                           most_digits(&columns[first], TILE_COLS), levels);
                for (int i = 0; i < height; i++)
                    for (int j = first; j < std::min({first + TILE_COLS, n, lower ? top + i + 1 : n}); j++)
                        if (rows[i].digits && columns[j].digits)
                            yield(top + i, j, joined(&levels[0][i][j - first], rows[i], columns[j]),
                                  rows[i].top + columns[j].top);
            }
        }
    }

  private:
    struct Row {
        int top, digits;  // entries are below 2^(top - 2), and later digits are zero
        bool all_finite;
    };

    static int most_digits(const Row* rows, int count) {
        return std::max_element(rows, rows + count, [](Row u, Row v) { return u.digits < v.digits; })->digits;
    }

    // Word i of the fraction whose every digit is one half.
    static constexpr Word halves(int i) {
        Word word = 0;
        for (int p = 0; p < DIGITS; p++)
            if (int bit = 64 * (N + 1) - DIGIT_BITS * p - 1; bit / 64 == i) word |= Word(1) << bit % 64;
        return word;
    }

    struct Halves {
        Word words[N + 1] = {};
        constexpr Halves() {
            for (int i = 0; i <= N; i++) words[i] = halves(i);
        }
    };

    // Digit p of entry k goes to out[k step + p leap]. Adding a half to every digit and taking it off again signs them.
    NOT_INLINED static Row slice(const Wide<N>* x, int depth, const int* balance, int way, double* out, int step,
                                 int leap) {
        static constexpr Halves HALVES;
        Row row{NO_EXPONENT, 0, true};
        for (int k = 0; k < depth; k++) {
            if (x[k].sign) row.top = std::max(row.top, x[k].exponent + way * balance[k] + 2);
            row.all_finite &= is_finite(x[k]);
        }
        Term<N> term;
        Word used[N + 1] = {};
        for (int k = 0; k < depth; k++, out += step) {
            Word words[N + 2], carry = words[N + 1] = 0;
            term.set(x[k]);
            UNROLLED_FOR (int i = 0; i <= N; i++) {
                Word word = term.shifted(i, unsigned(row.top) - unsigned(x[k].exponent + way * balance[k]));
                used[i] |= word, words[i] = carried(word, HALVES.words[i], carry);
            }
            UNROLLED_FOR (int p = 0; p < DIGITS; p++) {
                int bit = 64 * (N + 1) - DIGIT_BITS * (p + 1);
                int digit = straddling(words[bit / 64], bit % 64 > 40 ? words[bit / 64 + 1] : 0, bit % 64) & 0xffffff;
                out[p * leap] = (digit - 0x800000) * x[k].sign;
            }
        }
        for (int i = N; i >= 0; i--)
            if (used[i])
                row.digits = std::min(DIGITS, (64 * (N + 1 - i) - __builtin_ctzll(used[i]) - 1) / DIGIT_BITS + 1);
        if (!row.all_finite) row.digits = 1;
        return row;
    }

    NOT_INLINED static Wide<N> joined(const int64_t* levels, Row left, Row right) {
        if (!left.all_finite || !right.all_finite) return Wide<N>::nan();
        Sum<N> sum(left.top + right.top);
        UNROLLED_FOR (int s = 0; s < DIGITS; s++) {
            int bit = 64 * (N + 1) - DIGIT_BITS * (s + 2);
            int64_t level = levels[s * TILE_ROWS * TILE_COLS];
            sum.add(bit / 64, Word(level) << bit % 64);
            sum.carries[bit / 64 + 1] += level >> 1 >> (63 - bit % 64);
        }
        return sum.result();
    }

    static_assert(DIGIT_BITS * (DIGITS + 1) <= 64 * (N + 1), "the last level must fit a Sum");
};

template <int N> bool suits_tiles(const Update<Wide<N>>& u) { return u.n >= 6 && u.m >= 12 && u.depth >= 4; }

// Both factors are balanced to about L sqrt|D|, which is what the error of any LDL' is measured by.
template <int N> void subtract_by_tiles(const Update<Wide<N>>& u, Scratch<Wide<N>>& scratch, Team& team) {
    Wide<N>* scaled = at_least(scratch.numbers, u.n * u.depth);
    int balance[DEEPEST_PRODUCT];
    for (int k = 0; k < u.depth; k++) balance[k] = u.pivots[k].exponent / 2;
    for (int j = 0; j < u.n; j++)
        for (int k = 0; k < u.depth; k++) scaled[j * u.depth + k] = u.a[j * u.a_stride + k] * u.pivots[k];
    Sliced<N>::multiply(u.m, u.n, u.depth, u.a, u.a_stride, scaled, u.depth, balance, true, scratch, team,
                        [&](int i, int j, const Wide<N>& sum, int) {
                            Wide<N>& entry = u.c[u.rows[i] * u.c_stride + u.cols[j]];
                            entry = entry - sum;
                        });
}

// c += a b', where a is m by depth, b is n by depth, and all three are stored row by row.
// An entry whose terms all lie far below the fixed point is done again term by term.
template <int N>
void add_product(int64_t m, int64_t n, int64_t depth, const Wide<N>* a, const Wide<N>* b, Wide<N>* c, Team& team) {
    constexpr int64_t TALL = 192, BROAD = 104, MOST_LOSS = 28;
    if (m < 6 || n < 6 || depth < 4)
        return team.share(double(m * n * depth) * N * N, [&] {
            for (int64_t first; (first = 16 * team.next()) < m * n;)
                for (int64_t k = first; k < std::min(first + 16, m * n); k++)
                    c[k] = plus_dot(c[k], 1, depth, a + k / n * depth, 1, Strided<N>{b + k % n * depth});
        });
    std::vector<int> balance(depth);
    auto largest = [&](const Wide<N>* x, int64_t rows) {
        std::vector<int> exponents(depth, NO_EXPONENT);
        for (int64_t i = 0; i < rows; i++)
            for (int64_t k = 0; k < depth; k++, x++)
                if (x->sign) exponents[k] = std::max(exponents[k], x->exponent);
        return exponents;
    };
    auto of_a = largest(a, m), of_b = largest(b, n);
    // Where one side of a term is all zero, the other is pushed out of sight.
    for (int64_t k = 0; k < depth; k++)
        balance[k] = std::clamp((of_b[k] - of_a[k]) / 2, -LARGEST_EXPONENT, LARGEST_EXPONENT);
    int64_t across = (n + BROAD - 1) / BROAD, tasks = (m + TALL - 1) / TALL * across;
    team.share(double(m * n * depth) * NANOSECONDS<Wide<N>>, [&] {
        Scratch<Wide<N>> scratch;
        for (int64_t task; (task = team.next()) < tasks;) {
            int64_t top = task / across * TALL, left = task % across * BROAD;
            for (int64_t k = 0; k < depth; k += DEEPEST_PRODUCT) {
                int terms = int(std::min<int64_t>(DEEPEST_PRODUCT, depth - k));
                const Wide<N>*rows = a + top * depth + k, *columns = b + left * depth + k;
                auto add = [&](int i, int j, const Wide<N>& sum, int exponent) {
                    Wide<N>& entry = c[(top + i) * n + left + j];
                    const Wide<N>*x = rows + i * depth, *y = columns + j * depth;
                    for (int t = 0; t < terms; t++)
                        if (x[t].sign && y[t].sign && x[t].exponent + y[t].exponent > exponent - MOST_LOSS)
                            return void(entry = entry + sum);
                    entry = plus_dot(entry, 1, terms, x, 1, Strided<N>{y});
                };
                Sliced<N>::multiply(int(std::min(TALL, m - top)), int(std::min(BROAD, n - left)), terms, rows, depth,
                                    columns, depth, &balance[k], false, scratch, team, add);
            }
        }
    });
}

template <int N>
void multiply_sparse(int64_t rows, const int64_t* start, const int64_t* col, const Wide<N>* values,
                     const Wide<N>* vector, Wide<N>* product, Team& team) {
    int64_t batch = 1 + rows / 64;
    team.share(double(start[rows] + rows) * N * N, [&] {
        for (int64_t first; (first = batch * team.next()) < rows;)
            for (int64_t i = first; i < std::min(first + batch, rows); i++)
                product[i] = plus_dot(Wide<N>{}, 1, start[i + 1] - start[i], values + start[i], 1,
                                      Strided<N, int64_t>{vector, 0, col + start[i]});
    });
}
