// Formulas of second_order.py and of the sparse KKT solver in float64, each in one pass.
#include "python.hpp"  // first, as Python asks

#include <cmath>
#include <memory>

namespace {

// Block b runs from bounds[b] to bounds[b + 1].
struct Bounds : std::vector<int64_t> {
    int64_t squares = 0;  // the sum of those of the sizes
};

PyObject* empty(npy_intp size, int type) { return PyArray_EMPTY(1, &size, type, 0); }

// An array of a known length.
template <class T, int TYPE> struct Typed : Array {
    explicit Typed(PyObject* source) : Array(source, TYPE, 1), at(data<T>()) {}
    Typed(PyObject* source, int64_t size) : Typed(source) { require(length() == size, "the sizes differ"); }
    explicit Typed(int64_t size) : Typed(Owned(empty(size, TYPE)).get()) {}  // whose entries are yet to be set
    T& operator[](int64_t i) const { return at[i]; }
    T* const at;
};
using Floats = Typed<double, NPY_DOUBLE>;
using Indices = Typed<int64_t, NPY_INT64>;
using Mask = Typed<npy_bool, NPY_BOOL>;

struct Blocks {
    explicit Blocks(PyObject* capsule) : bounds(static_cast<Bounds*>(PyCapsule_GetPointer(capsule, "blocks"))) {
        if (!bounds) throw Raised{};
        count = bounds->size() - 1, size = bounds->back();
    }
    // Calls body(block, head, end). The commonest sizes get copies of it with their loops unrolled.
    template <class Body> __attribute__((flatten)) void each(const Body& body) const {
        const int64_t *at = bounds->data(), last = count;
        for (int64_t b = 0; b < last;) {
            for (; b < last && at[b + 1] == at[b] + 1; b++) body(b, at[b], at[b] + 1);
            for (; b < last && at[b + 1] == at[b] + 3; b++) body(b, at[b], at[b] + 3);
            if (b < last) body(b, at[b], at[b + 1]), b++;
        }
    }
    const Bounds* bounds;
    int64_t count, size;
};

double number(PyObject* object) {
    double value = PyFloat_AsDouble(object);
    if (PyErr_Occurred()) throw Raised{};
    return value;
}

// By halves, since a determinant cancels all but the last digits of this sum.
__attribute__((noinline)) double long_dot(const double* u, const double* v, int64_t count) {
    if (count > 64) return long_dot(u, v, count / 2) + long_dot(u + count / 2, v + count / 2, count - count / 2);
    double sums[4] = {};
    int64_t i = 0;
    for (; i + 4 <= count; i += 4)
        sums[0] += u[i] * v[i], sums[1] += u[i + 1] * v[i + 1], sums[2] += u[i + 2] * v[i + 2],
            sums[3] += u[i + 3] * v[i + 3];
    for (; i < count; i++) sums[0] += u[i] * v[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

inline double tails(const double* u, const double* v, int64_t head, int64_t end) {
    if (end - head > 16) return long_dot(u + head + 1, v + head + 1, end - head - 1);
    double sum = 0;
    for (int64_t i = head + 1; i < end; i++) sum += u[i] * v[i];
    return sum;
}

// u'Jv
inline double reflected(const double* u, const double* v, int64_t head, int64_t end) {
    return u[head] * v[head] - tails(u, v, head, end);
}

// As NumPy's maximum, which keeps a NaN.
inline double larger(double a, double b) { return a < b || b != b ? b : a; }

PyObject* partition(PyObject* const* given) {
    Mask first(given[0]);
    require(!first.length() || first[0], "the first block must start at 0");
    auto bounds = std::make_unique<Bounds>();
    for (int64_t i = 0; i <= first.length(); i++)
        if (i == first.length() || first[i]) bounds->push_back(i);
    for (size_t b = 1; b < bounds->size(); b++)
        bounds->squares += ((*bounds)[b] - (*bounds)[b - 1]) * ((*bounds)[b] - (*bounds)[b - 1]);
    Owned capsule(PyCapsule_New(bounds.get(), "blocks", [](PyObject* self) { delete Blocks(self).bounds; }));
    bounds.release();
    return capsule.shared();
}

PyObject* sums(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats v(given[1], blocks.size), result(blocks.count);
    blocks.each([&](int64_t b, int64_t head, int64_t end) {
        double sum = v[head];
        for (int64_t i = head + 1; i < end; i++) sum += v[i];
        result[b] = sum;
    });
    return result.shared();
}

PyObject* determinants(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats v(given[1], blocks.size), result(blocks.count);
    blocks.each([&](int64_t b, int64_t head, int64_t end) { result[b] = reflected(v.at, v.at, head, end); });
    return result.shared();
}

PyObject* tail_norms(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats v(given[1], blocks.size), result(blocks.count);
    blocks.each([&](int64_t b, int64_t head, int64_t end) {
        result[b] = end - head > 1 ? std::sqrt(tails(v.at, v.at, head, end)) : 0;
    });
    return result.shared();
}

PyObject* inside(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats v(given[1], blocks.size);
    Mask result(blocks.count);
    blocks.each(
        [&](int64_t b, int64_t head, int64_t end) { result[b] = v[head] > 0 && reflected(v.at, v.at, head, end) > 0; });
    return result.shared();
}

PyObject* product(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats u(given[1], blocks.size), v(given[2], blocks.size), result(blocks.size);
    blocks.each([&](int64_t, int64_t head, int64_t end) {
        result[head] = u[head] * v[head] + tails(u.at, v.at, head, end);
        for (int64_t i = head + 1; i < end; i++) result[i] = u[head] * v[i] + v[head] * u[i];
    });
    return result.shared();
}

PyObject* divide(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats v(given[1], blocks.size), u(given[2], blocks.size), result(blocks.size);
    blocks.each([&](int64_t, int64_t head, int64_t end) {
        double first = result[head] = reflected(u.at, v.at, head, end) / reflected(u.at, u.at, head, end);
        for (int64_t i = head + 1; i < end; i++) result[i] = (v[i] - first * u[i]) / u[head];
    });
    return result.shared();
}

// With the eigenvectors of v, whose tails have these norms, and the eigenvalues low and high.
PyObject* with_eigenvalues(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats v(given[1], blocks.size), norms(given[2], blocks.count), low(given[3], blocks.count),
        high(given[4], blocks.count);
    Floats result(blocks.size);
    blocks.each([&](int64_t b, int64_t head, int64_t end) {
        result[head] = (high[b] + low[b]) / 2;
        for (int64_t i = head + 1; i < end; i++) result[i] = v[i] * ((high[b] - low[b]) / (2 * norms[b] + 1e-300));
    });
    return result.shared();
}

// The larger root t of det(t point + d) = 0.
PyObject* approach(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats point(given[1], blocks.size), inverse_determinants(given[2], blocks.count), d(given[3], blocks.size);
    Floats result(blocks.count);
    blocks.each([&](int64_t b, int64_t head, int64_t end) {
        double middle = reflected(point.at, d.at, head, end) * inverse_determinants[b];
        if (end - head == 1) return void(result[b] = -middle);
        result[b] =
            std::sqrt(larger(0, middle * middle - reflected(d.at, d.at, head, end) * inverse_determinants[b])) - middle;
    });
    return result.shared();
}

// The largest of u where the mask holds and of v elsewhere, and the same with u and v exchanged. Both are at least 0.
PyObject* largest_by_side(PyObject* const* given) {
    Mask mask(given[0]);
    Floats u(given[1], mask.length()), v(given[2], mask.length());
    double own = 0, other = 0;
    bool is_number = true;
    for (int64_t i = 0, size = mask.length(); i < size; i++) {
        own = std::max(own, mask[i] ? u[i] : v[i]), other = std::max(other, mask[i] ? v[i] : u[i]);
        is_number &= u[i] == u[i] && v[i] == v[i];
    }
    return Py_BuildValue("dd", is_number ? own : NAN, is_number ? other : NAN);
}

// The a and eta of the automorphism of Nesterov and Todd.
PyObject* scaling_between(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats s(given[1], blocks.size), z(given[2], blocks.size), a(blocks.size), eta(blocks.count);
    blocks.each([&](int64_t b, int64_t head, int64_t end) {
        if (end - head == 1) return void((a[head] = 1, eta[b] = std::sqrt(z[head] / s[head])));
        double on_s = 1 / std::sqrt(reflected(s.at, s.at, head, end)),
               on_z = 1 / std::sqrt(reflected(z.at, z.at, head, end));
        double on_w = 1 / std::sqrt(2 + 2 * (s[head] * z[head] + tails(s.at, z.at, head, end)) * on_s * on_z);
        double first = (z[head] * on_z + s[head] * on_s) * on_w + 1, on_a = 1 / std::sqrt(2 * first);
        a[head] = first * on_a, eta[b] = std::sqrt(on_s / on_z);
        for (int64_t i = head + 1; i < end; i++) a[i] = (z[i] * on_z - s[i] * on_s) * on_w * on_a;
    });
    return Py_BuildValue("OO", a.get(), eta.get());
}

// On each row of v: `lead` coordinates times one number, the blocks by eta (2aa' - det(a) J), and the rest times
// another.
PyObject* scaled(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats a(given[1], blocks.size), eta(given[2], blocks.count), det(given[3], blocks.count), rows(given[4]);
    int64_t width = int64_t(number(given[5])), lead = int64_t(number(given[6])), size = rows.length();
    double before = number(given[7]), after = number(given[8]);
    require(0 <= lead && lead <= width - blocks.size && (width ? size % width : size) == 0, "the sizes differ");
    Floats result(size);
    for (int64_t row = 0; row < size; row += width) {
        const double* v = rows.at + row + lead;
        double* out = result.at + row + lead;
        for (int64_t i = -lead; i < 0; i++) out[i] = v[i] * before;
        for (int64_t i = blocks.size; i < width - lead; i++) out[i] = v[i] * after;
        blocks.each([&](int64_t b, int64_t head, int64_t end) {
            double diagonal = eta[b] * det[b], along = 2 * eta[b] * (a[head] * v[head] + tails(a.at, v, head, end));
            out[head] = along * a[head] - diagonal * v[head];
            for (int64_t i = head + 1; i < end; i++) out[i] = along * a[i] + diagonal * v[i];
        });
    }
    return result.shared();
}

// result[target[k]] += u[left[k]] v[right[k]]
PyObject* scattered_products(PyObject* const* given) {
    Indices target(given[0]), left(given[2], target.length()), right(given[4], target.length());
    Floats u(given[1]), v(given[3]), result(int64_t(number(given[5])));
    std::fill_n(result.at, result.length(), 0.0);
    uint64_t on_u = u.length(), on_v = v.length(), size = result.length();
    for (int64_t k = 0, count = target.length(); k < count; k++) {
        require(uint64_t(target[k]) < size && uint64_t(left[k]) < on_u && uint64_t(right[k]) < on_v,
                "an index is out of range");
        result[target[k]] += u[left[k]] * v[right[k]];
    }
    return result.shared();
}

// |M| v, or with `squared` the same of the squares, for the symmetric M with these entries on one side of its diagonal.
PyObject* symmetric_sums(PyObject* const* given) {
    Indices row(given[0]), col(given[1], row.length());
    Floats entries(given[2], row.length()), v(given[3]), result(v.length());
    std::fill_n(result.at, result.length(), 0.0);
    const bool squared = given[4] == Py_True;
    uint64_t size = v.length();
    for (int64_t k = 0, count = row.length(); k < count;) {
        int64_t j = col[k];
        require(uint64_t(j) < size, "an index is out of range");
        double sum = 0;
        for (; k < count && col[k] == j; k++) {
            require(uint64_t(row[k]) < size, "an index is out of range");
            double entry = squared ? entries[k] * entries[k] : std::abs(entries[k]);
            result[row[k]] += entry * v[j], sum += entry * v[row[k]];
        }
        result[j] += sum;
    }
    return result.shared();
}

// Row by row for each block: the columns (1, n) / sqrt 2 and (1, -n) / sqrt 2, and those of the reflection that takes n
// to the first axis of the tail. A block of one coordinate has the entry 1.
PyObject* axes(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats n(given[1], blocks.size);
    Floats result(blocks.bounds->squares);
    double* out = result.at;
    blocks.each([&](int64_t, int64_t head, int64_t end) {
        if (end - head == 1) return void(*out++ = 1);
        double lead = n[head + 1], share = 1 / (1 + std::abs(lead));
        for (int64_t i = head; i < end; i++) {
            *out++ = ((i == head) + n[i]) * M_SQRT1_2, *out++ = ((i == head) - n[i]) * M_SQRT1_2;
            double mirror = (n[i] + (i == head + 1 ? std::copysign(1, lead) : 0)) * share;
            for (int64_t j = head + 2; j < end; j++) *out++ = (i == j) - mirror * n[j];
        }
    });
    return result.shared();
}

// The block diagonal matrix of `axes` times the first entries of v, or its transpose times them.
PyObject* turned(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats axes(given[1], blocks.bounds->squares), v(given[2]), result(blocks.size);
    require(v.length() >= blocks.size, "the sizes differ");
    const bool transposed = given[3] == Py_True;
    const double* entries = axes.at;
    blocks.each([&](int64_t, int64_t head, int64_t end) {
        int64_t size = end - head, down = transposed ? 1 : size, across = transposed ? size : 1;
        for (int64_t i = 0; i < size; i++) {
            double sum = 0;
            for (int64_t j = 0; j < size; j++) sum += entries[i * down + j * across] * v[head + j];
            result[head + i] = sum;
        }
        entries += size * size;
    });
    return result.shared();
}

// The h, k and n of second_order.py, for the automorphism with this a, eta and det(a).
PyObject* spectrum(PyObject* const* given) {
    Blocks blocks(given[0]);
    Floats a(given[1], blocks.size), eta(given[2], blocks.count), det(given[3], blocks.count);
    Floats h(blocks.count), k(blocks.count), n(blocks.size);
    blocks.each([&](int64_t b, int64_t head, int64_t end) {
        double tail = end - head > 1 ? std::sqrt(tails(a.at, a.at, head, end)) : 0;
        double middle = eta[b] * det[b], ratio = (a[head] + tail) * (a[head] + tail) / det[b];
        h[b] = middle * middle, k[b] = ratio * ratio, n[head] = 0;
        for (int64_t i = head + 1; i < end; i++) n[i] = tail > 0 ? a[i] / tail : i == head + 1;
    });
    return Py_BuildValue("OOO", h.get(), k.get(), n.get());
}

template <PyObject* (*function)(PyObject* const*), int COUNT>
PyObject* call(PyObject*, PyObject* const* given, Py_ssize_t count) {
    try {
        require(count == COUNT, "the number of arguments is wrong");
        return function(given);
    } catch (const std::exception&) {
        return PyErr_NoMemory();
    } catch (const Raised&) {
        return nullptr;
    }
}

#define LOOP(name, count)                                                                                              \
    {#name, reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(call<name, count>)), METH_FASTCALL, nullptr}

PyMethodDef functions[] = {
    LOOP(partition, 1),
    LOOP(sums, 2),
    LOOP(determinants, 2),
    LOOP(tail_norms, 2),
    LOOP(inside, 2),
    LOOP(product, 3),
    LOOP(divide, 3),
    LOOP(with_eigenvalues, 5),
    LOOP(approach, 4),
    LOOP(largest_by_side, 3),
    LOOP(scaling_between, 3),
    LOOP(scaled, 9),
    LOOP(scattered_products, 6),
    LOOP(symmetric_sums, 5),
    LOOP(axes, 2),
    LOOP(turned, 4),
    LOOP(spectrum, 4),
    {},
};

}  // namespace

int add_loops(PyObject* module) { return PyArray_ImportNumPyAPI() < 0 ? -1 : PyModule_AddFunctions(module, functions); }
