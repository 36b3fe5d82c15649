// Floats whose mantissa is N words of 64 bits. Unlike sums of doubles, they cannot overflow on data such as 1e400.
//
// Each operation errs by less than a unit in the last place, and is exact if the result fits.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#define UNROLLED_FOR _Pragma("GCC unroll 64") for
#define NOT_INLINED __attribute__((noinline))
#define INLINED __attribute__((always_inline)) inline

using Word = uint64_t;
using TwoWords = unsigned __int128;

// The loops below keep to single words, since GCC makes slow code of sums and shifts of TwoWords.

// The word that lies `bits` up from the bottom of (high, low), for bits < 64.
INLINED Word straddling(Word low, Word high, unsigned bits) { return low >> bits | high << 1 << (63 - bits); }

INLINED Word carried(Word a, Word b, Word& carry) {
    Word sum = a + b, total = sum + carry;
    carry = (sum < a) + (total < sum);
    return total;
}

// (high, middle, low) += a b
INLINED void add_word_product(Word a, Word b, Word& low, Word& middle, Word& high) {
#if defined(__x86_64__)
    asm("mulq %4; addq %%rax, %0; adcq %%rdx, %1; adcq $0, %2"
        : "+r"(low), "+r"(middle), "+r"(high), "+a"(a)
        : "rm"(b)
        : "rdx", "cc");
#else
    TwoWords product = TwoWords(a) * b, sum = (TwoWords(middle) << 64 | low) + product;
    low = Word(sum), middle = Word(sum >> 64), high += sum < product;
#endif
}

// Takes a two's complement number to its absolute value, and returns its sign.
template <int M> INLINED int take_sign(Word (&words)[M]) {
    Word flip = Word(int64_t(words[M - 1]) >> 63), rise = flip & 1;
    UNROLLED_FOR (int i = 0; i < M; i++) words[i] = (words[i] ^ flip) + rise, rise = words[i] < rise;
    return int(flip | 1);
}

constexpr int NOT_A_NUMBER = 2;            // as a sign. It is also the result of an overflow, or of a division by zero
constexpr int LARGEST_EXPONENT = 1 << 28;  // so that sums of a few exponents fit an int
constexpr int NO_EXPONENT = -(1 << 30);    // below that of any product

// sign 0.mantissa 2^exponent, with the top bit of the last word set. Zero is all zero bytes, as NumPy expects.
template <int N> struct Wide {
    Word mantissa[N];
    int32_t exponent, sign;

    Wide() = default;

    explicit Wide(double value) : mantissa{}, exponent(0), sign(0) {
        if (!std::isfinite(value)) sign = NOT_A_NUMBER;
        else if (value != 0)
            mantissa[N - 1] = Word(std::frexp(std::fabs(value), &exponent) * 0x1p64), sign = value > 0 ? 1 : -1;
    }

    static Wide nan() { return Wide(NAN); }

    // sign 0.words 2^exponent, for any words.
    template <int M> static INLINED Wide of(const Word (&words)[M], int64_t exponent, int sign) {
        Word padded[N + 1 + M];
        UNROLLED_FOR (int i = 0; i < N + 1 + M; i++) padded[i] = i > N ? words[i - N - 1] : 0;
        int top = M - 1 - !words[M - 1];  // without a branch, as a carry into the last word is a toss-up
        while (top >= 0 && !words[top]) top--;
        if (top < 0) return Wide{};
        int zeros = __builtin_clzll(words[top]);
        return rounded(padded + top, zeros, exponent - 64 * (M - 1 - top) - zeros, sign);
    }

    // From the top N of N + 2 words, moved up by some bits.
    static INLINED Wide rounded(const Word* words, int up, int64_t exponent, int sign) {
        if (std::abs(exponent) > LARGEST_EXPONENT) return exponent < 0 ? Wide{} : nan();
        Wide result;
        Word carry = words[1] << up >> 63;
        UNROLLED_FOR (int i = 0; i < N; i++) {
            result.mantissa[i] = (words[i + 2] << up | words[i + 1] >> 1 >> (63 - up)) + carry;
            carry = result.mantissa[i] < carry;
        }
        result.mantissa[N - 1] |= carry << 63;
        result.exponent = int32_t(exponent + carry), result.sign = sign;
        return result;
    }

    double fraction() const { return double(mantissa[N - 1] >> 1 | 1) * 0x1p-63; }

    explicit operator double() const {
        if (sign == NOT_A_NUMBER) return NAN;
        if (std::abs(exponent) > 1000) return sign * std::ldexp(fraction(), exponent);
        Word bits = Word(1023 + exponent) << 52;
        double unit;
        std::memcpy(&unit, &bits, 8);
        return sign * fraction() * unit;
    }
};

template <int N> bool is_zero(const Wide<N>& x) { return x.sign == 0; }
template <int N> bool is_finite(const Wide<N>& x) { return x.sign != NOT_A_NUMBER; }

template <int N> Wide<N> operator-(Wide<N> x) { return x.sign = is_finite(x) ? -x.sign : x.sign, x; }

template <int N> Wide<N> times_power_of_two(Wide<N> x, int64_t power) {
    if (is_zero(x) || !is_finite(x)) return x;
    int64_t exponent = x.exponent + std::clamp<int64_t>(power, NO_EXPONENT, -NO_EXPONENT);
    if (std::abs(exponent) > LARGEST_EXPONENT) return exponent < 0 ? Wide<N>{} : Wide<N>::nan();
    return x.exponent = int32_t(exponent), x;
}

// The sign of a - b, for finite numbers.
template <int N> int compare(const Wide<N>& a, const Wide<N>& b) {
    if (a.sign != b.sign) return a.sign > b.sign ? 1 : -1;
    if (a.exponent != b.exponent) return a.exponent > b.exponent ? a.sign : -a.sign;
    for (int i = N - 1; i >= 0; i--)
        if (a.mantissa[i] != b.mantissa[i]) return a.mantissa[i] > b.mantissa[i] ? a.sign : -a.sign;
    return 0;
}

// A fraction of N + 1 words, with zeros above it so that any shift can be read off.
template <int N> struct Term {
    Word words[2 * N + 3];

    INLINED Term() {
        UNROLLED_FOR (int i = N + 1; i < 2 * N + 3; i++) words[i] = 0;
    }

    INLINED void set(const Wide<N>& x) {
        words[0] = 0;
        UNROLLED_FOR (int i = 0; i < N; i++) words[i + 1] = x.mantissa[i];
    }

    // The columns that are left out are zero whenever the product fits N words.
    INLINED void set_product(const Wide<N>& a, const Wide<N>& b) {
        Word low = 0, middle = 0, high = 0;
        UNROLLED_FOR (int k = N - 2; k <= 2 * N - 2; k++) {
            int first = k < N ? 0 : k - N + 1, last = k < N ? k : N - 1;
            UNROLLED_FOR (int i = first; i <= last; i++)
                add_word_product(a.mantissa[i], b.mantissa[k - i], low, middle, high);
            if (k >= N - 1) words[k - N + 1] = low;
            low = middle, middle = high, high = 0;
        }
        words[N] = low;
    }

    // Word i after a shift down.
    INLINED Word shifted(int i, unsigned bits) const {
        const Word* from = words + (bits < 64 * (N + 1) ? bits : 64 * (N + 1)) / 64 + i;
        return straddling(from[0], from[1], bits % 64);
    }
};

// A sum in fixed point: N + 1 words below 2^top and one above. Carries wait until the end.
template <int N> struct Sum {
    int top;
    Word words[N + 2];
    int64_t carries[N + 3];  // into each word

    INLINED explicit Sum(int top) : top(top) {
        UNROLLED_FOR (int i = 0; i < N + 2; i++) words[i] = carries[i] = 0;
        carries[N + 2] = 0;
    }

    INLINED void add(int i, Word word) { words[i] += word, carries[i + 1] += words[i] < word; }

    INLINED void add(const Term<N>& term, int exponent, int sign) {
        int64_t flip = int64_t(sign) >> 1;  // -x is ~x + 1
        UNROLLED_FOR (int i = 0; i <= N; i++) add(i, term.shifted(i, top - exponent) ^ flip);
        carries[0] -= flip, words[N + 1] += flip;
    }

    INLINED Wide<N> result() {
        int64_t carry = 0;
        UNROLLED_FOR (int i = 0; i < N + 2; i++) {
            carry += carries[i], words[i] += carry;
            carry = (carry >> 63) + (words[i] < Word(carry));
        }
        int sign = take_sign(words);
        return Wide<N>::of(words, int64_t(top) + 64, sign);
    }
};

template <int N> NOT_INLINED Wide<N> operator+(const Wide<N>& a, const Wide<N>& b) {
    if (is_zero(a) || !is_finite(b)) return b;
    if (is_zero(b) || !is_finite(a)) return a;
    const Wide<N>* both[] = {&a, &b};
    const Wide<N>&large = *both[a.exponent < b.exponent], &small = *both[a.exponent >= b.exponent];
    Term<N> term;
    term.set(small);
    // |large| + |small| or |large| - |small|. The second is negative only if the exponents are equal.
    Word whole[N + 2], flip = -Word(a.sign != b.sign), carry = flip & 1;
    unsigned shift = large.exponent - small.exponent;
    UNROLLED_FOR (int i = 0; i <= N; i++)
        whole[i] = carried(i ? large.mantissa[i - 1] : 0, term.shifted(i, shift) ^ flip, carry);
    whole[N + 1] = carry + flip;
    int sign = int64_t(whole[N + 1]) < 0 ? take_sign(whole) : 1;
    return Wide<N>::of(whole, int64_t(large.exponent) + 64, large.sign * sign);
}

template <int N> Wide<N> operator-(const Wide<N>& a, const Wide<N>& b) { return a + -b; }

template <int N> NOT_INLINED Wide<N> operator*(const Wide<N>& a, const Wide<N>& b) {
    if (!is_finite(a) || !is_finite(b)) return Wide<N>::nan();
    if (is_zero(a) || is_zero(b)) return Wide<N>{};
    Term<N> product;
    product.set_product(a, b);
    Word words[N + 2];
    UNROLLED_FOR (int i = 0; i < N + 2; i++) words[i] = i ? product.words[i - 1] : 0;
    int up = int(~words[N + 1] >> 63);
    return Wide<N>::rounded(words, up, int64_t(a.exponent) + b.exponent - up, a.sign * b.sign);
}

// Long division. As the divisor's top bit is set, each guessed word is at most 2 too large (Knuth's algorithm D).
template <int N> NOT_INLINED Wide<N> operator/(const Wide<N>& a, const Wide<N>& b) {
    if (!is_finite(a) || !is_finite(b) || is_zero(b)) return Wide<N>::nan();
    if (is_zero(a)) return a;
    Word rest[2 * N + 1] = {}, quotient[N + 1], lead = b.mantissa[N - 1];
    // Moving a up by 62 bits gives a quotient of N words and 62 bits or more.
    UNROLLED_FOR (int i = 0; i < N; i++) rest[N + i] |= a.mantissa[i] << 62, rest[N + i + 1] = a.mantissa[i] >> 2;
    for (int k = N; k >= 0; k--) {
        Word* part = rest + k;
        Word guess = part[N] >= lead ? ~Word(0) : Word((TwoWords(part[N]) << 64 | part[N - 1]) / lead), borrow = 0;
        UNROLLED_FOR (int i = 0; i < N; i++) {
            Word low = borrow, high = 0, none = 0;
            add_word_product(guess, b.mantissa[i], low, high, none);
            borrow = high + (part[i] < low), part[i] -= low;
        }
        for (part[N] -= borrow; part[N]; guess--) {
            Word carry = 0;
            UNROLLED_FOR (int i = 0; i < N; i++) part[i] = carried(part[i], b.mantissa[i], carry);
            part[N] += carry;
        }
        quotient[k] = guess;
    }
    return Wide<N>::of(quotient, int64_t(a.exponent) - b.exponent + 2, a.sign * b.sign);
}

// Heron's method, which doubles the correct bits. Rounding may leave a square just below zero, which counts as zero.
template <int N> NOT_INLINED Wide<N> square_root(const Wide<N>& x) {
    if (x.sign != 1) return is_finite(x) ? Wide<N>{} : x;
    Wide<N> root = times_power_of_two(Wide<N>(std::sqrt(x.fraction() * (1 + (x.exponent & 1)))), x.exponent >> 1);
    for (int bits = 52; bits < 64 * N + 2; bits *= 2) root = times_power_of_two(root + x / root, -1);
    return root;
}

// Entry i is data[i stride], or data[index[i]].
template <int N, class Index = int> struct Strided {
    const Wide<N>* data;
    int64_t stride = 1;
    const Index* index = nullptr;
    const Wide<N>& operator[](int64_t i) const { return data[index ? index[i] : i * stride]; }
};

// start + sign a'b, rounded once. Beyond that it errs by 2^-62 units in the last place of the largest term, for each.
template <int N, class Index>
NOT_INLINED Wide<N> plus_dot(const Wide<N>& start, int sign, int64_t n, const Wide<N>* a, int64_t stride,
                             Strided<N, Index> b) {
    int top = NO_EXPONENT;
    bool all_finite = is_finite(start);
    for (int64_t i = 0; i < n; i++) {
        const Wide<N>&x = a[i * stride], &y = b[i];
        top = std::max(top, x.sign * y.sign != 0 ? x.exponent + y.exponent : NO_EXPONENT);
        all_finite &= is_finite(x) & is_finite(y);
    }
    if (!all_finite) return Wide<N>::nan();
    if (top == NO_EXPONENT) return start;
    Sum<N> sum(is_zero(start) ? top : std::max(top, start.exponent));
    Term<N> term;
    if (!is_zero(start)) term.set(start), sum.add(term, start.exponent, start.sign);
    for (int64_t i = 0; i < n; i++) {
        const Wide<N>&x = a[i * stride], &y = b[i];
        if (int signs = x.sign * y.sign) term.set_product(x, y), sum.add(term, x.exponent + y.exponent, signs * sign);
    }
    return sum.result();
}
