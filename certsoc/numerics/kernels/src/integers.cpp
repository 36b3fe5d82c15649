// Arrays of Python's integers, read digit by digit. arithmetic/integers.py wraps these functions.
//
// Each answers None if it meets a number that is no plain int, or is too long. Python then does the work itself.
#include "python.hpp"  // first, as Python asks

#include <cmath>

namespace {

constexpr int BITS = 30, LONGEST = 64;  // of a digit, and digits of a factor
constexpr int64_t MASK = (1 << BITS) - 1;
struct Unsuited {};

struct Digits {
    const digit* at;
    int count, sign;

    explicit Digits(PyObject* object) {
        if (PyLong_SHIFT != BITS || !object || !PyLong_CheckExact(object)) throw Unsuited{};
        auto* integer = reinterpret_cast<PyLongObject*>(object);
#if PY_VERSION_HEX < 0x030C0000
        int64_t length = std::abs(Py_SIZE(object));
        at = integer->ob_digit, sign = Py_SIZE(object) < 0 ? -1 : 1;
#else
        int64_t length = integer->long_value.lv_tag >> _PyLong_NON_SIZE_BITS;
        at = integer->long_value.ob_digit, sign = (integer->long_value.lv_tag & _PyLong_SIGN_MASK) == 2 ? -1 : 1;
#endif
        if (length > LONGEST) throw Unsuited{};
        count = int(length);
    }

    // Digits i and i + 1, with the sign.
    int64_t pair(int i) const { return sign * (at[i] + (i + 1 < count ? int64_t(at[i + 1]) << BITS : 0)); }
};

// A sum of products, as the sum of lanes[i] 2^(30 i). A product of a digit and a pair leaves a lane 37 bits for
// carries.
class Sum {
  public:
    void add(const Digits& a, const Digits& b) {
        if (!a.count || !b.count) return;
        used_ = std::max(used_, a.count + b.count - 1);
        for (int j = 0; j < b.count; j += 2) {
            int64_t pair = a.sign * b.pair(j);
            for (int i = 0; i < a.count; i++) lanes_[i + j] += __int128(pair) * int64_t(a.at[i]);
        }
    }

    void multiply(const Digits& factor) {
        int sign = settle(), count = count_;
        used_ = count && factor.count ? count + factor.count - 1 : 0;
        for (int j = 0; j < factor.count; j += 2)
            for (int i = 0; i < count; i++) lanes_[i + j] += __int128(sign * factor.pair(j)) * digits_[i];
    }

    // A new reference. The sum is zero afterwards.
    PyObject* take() {
        int sign = settle();
        if (count_ <= 2)
            return PyLong_FromLongLong(sign * ((count_ > 0) * digits_[0] + (count_ > 1) * (digits_[1] << BITS)));
#if PY_VERSION_HEX >= 0x030E0000
        void* target;
        PyLongWriter* writer = PyLongWriter_Create(sign < 0, count_, &target);
        if (writer) std::copy_n(digits_, count_, static_cast<digit*>(target));
        return writer ? PyLongWriter_Finish(writer) : nullptr;
#elif PY_VERSION_HEX >= 0x030C0000
        digit narrow[ROOM];
        std::copy_n(digits_, count_, narrow);
        return reinterpret_cast<PyObject*>(_PyLong_FromDigits(sign < 0, count_, narrow));
#else
        PyLongObject* integer = _PyLong_New(count_);
        if (integer) std::copy_n(digits_, count_, +integer->ob_digit), Py_SET_SIZE(integer, sign * count_);
        return reinterpret_cast<PyObject*>(integer);
#endif
    }

  private:
    // Moves the size of the sum from the lanes to the digits, and gives its sign.
    int settle() {
        __int128 carry = 0;
        for (count_ = 0; count_ < used_ || (carry != 0 && carry != -1); count_++) {
            carry += lanes_[count_], lanes_[count_] = 0;
            digits_[count_] = int64_t(carry) & MASK, carry >>= BITS;
        }
        used_ = 0;
        if (carry < 0) {  // the digits are those of 2^(30 count) less the size
            int64_t rest = 0;
            for (int i = 0; i < count_; i++) rest -= digits_[i], digits_[i] = rest & MASK, rest >>= BITS;
            digits_[count_++] = rest + 1;
        }
        while (count_ && !digits_[count_ - 1]) count_--;
        return carry < 0 ? -1 : 1;
    }

    static constexpr int ROOM = 3 * LONGEST + 16;
    __int128 lanes_[ROOM] = {};
    int64_t digits_[ROOM] = {};
    int used_ = 0, count_ = 0;
};

void store(const Array& result, npy_intp i, PyObject* integer) {
    if (!integer) throw Raised{};
    Py_SETREF(result.data<PyObject*>()[i], integer);
}

// factor (A x) + other b, for A by rows. An empty b is zero.
PyObject* affine(PyObject* arguments) {
    PyObject *pointers, *cols, *entries, *vector, *factor, *offsets, *other;
    if (!PyArg_ParseTuple(arguments, "OOOOOOO", &pointers, &cols, &entries, &vector, &factor, &offsets, &other))
        return nullptr;
    Array starts(pointers, NPY_INT64, 1), col(cols, NPY_INT64, 1), a(entries, NPY_OBJECT, 1);
    Array x(vector, NPY_OBJECT, 1), b(offsets, NPY_OBJECT, 1);
    const int64_t *start = starts.data<int64_t>(), rows = starts.length() - 1;
    require(rows >= 0 && starts.all_below(col.length() + 1) && col.length() == a.length() &&
                col.all_below(x.length()) && (b.length() == rows || !b.length()),
            "the matrix does not fit the vectors");
    Array result({rows}, NPY_OBJECT);
    Digits on_product(factor), on_offset(other);
    Sum sum;
    for (int64_t i = 0; i < rows; i++) {
        for (int64_t k = start[i]; k < start[i + 1]; k++)
            sum.add(Digits(a.data<PyObject*>()[k]), Digits(x.data<PyObject*>()[col.data<int64_t>()[k]]));
        if (on_product.count != 1 || on_product.pair(0) != 1) sum.multiply(on_product);
        if (b.length()) sum.add(Digits(b.data<PyObject*>()[i]), on_offset);
        store(result, i, sum.take());
    }
    return result.shared();
}

// Each within a relative 2^-52.
PyObject* floats(PyObject* arguments) {
    PyObject* given;
    if (!PyArg_ParseTuple(arguments, "O", &given)) return nullptr;
    Array integers(given, NPY_OBJECT, 1), result({integers.length()}, NPY_DOUBLE);
    for (npy_intp i = 0; i < integers.length(); i++) {
        Digits value(integers.data<PyObject*>()[i]);
        if (value.count * BITS > 1020) throw Unsuited{};
        int low = std::max(value.count - 4, 0);
        double top = value.count ? double(value.pair(low)) : 0;
        if (value.count > 2) top += 0x1p60 * double(value.pair(low + 2));
        while (low--) top *= 0x1p30;
        result.data<double>()[i] = top;
    }
    return result.shared();
}

// Rounded toward zero.
PyObject* whole(PyObject* arguments) {
    PyObject* given;
    if (!PyArg_ParseTuple(arguments, "O", &given)) return nullptr;
    Array values(given, NPY_DOUBLE, 1), result({values.length()}, NPY_OBJECT);
    for (npy_intp i = 0; i < values.length(); i++) store(result, i, PyLong_FromDouble(values.data<double>()[i]));
    return result.shared();
}

template <PyObject* (*function)(PyObject*)> PyObject* or_none(PyObject*, PyObject* arguments) {
    try {
        return function(arguments);
    } catch (const Unsuited&) {
        Py_RETURN_NONE;
    } catch (const std::exception&) {
        return PyErr_NoMemory();
    } catch (const Raised&) {
        return nullptr;
    }
}

PyMethodDef functions[] = {
    {"affine", or_none<affine>, METH_VARARGS, nullptr},
    {"floats", or_none<floats>, METH_VARARGS, nullptr},
    {"whole", or_none<whole>, METH_VARARGS, nullptr},
    {},
};

}  // namespace

// Each source file has its own table of NumPy's functions.
int add_integers(PyObject* module) {
    return PyArray_ImportNumPyAPI() < 0 ? -1 : PyModule_AddFunctions(module, functions);
}
