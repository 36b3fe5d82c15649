// Long floats as NumPy dtypes, so that the algorithms index, join and multiply them as they do any other array.
#pragma once

#include <string>

#include "python.hpp"
#include "sliced.hpp"

// Python has no public way to an int's words, but it reads and writes hexadecimal in linear time.
template <int N> Wide<N> from_integer(PyObject* integer) {
    int overflow = 0;
    long long small = PyLong_AsLongLongAndOverflow(integer, &overflow);
    if (small == -1 && PyErr_Occurred()) throw Raised{};
    if (!overflow) return Wide<N>::of({small < 0 ? -Word(small) : Word(small)}, 64, small < 0 ? -1 : 1);
    Owned text(PyNumber_ToBase(integer, 16));
    Py_ssize_t length;
    const char* digits = PyUnicode_AsUTF8AndSize(text.get(), &length);
    if (!digits) throw Raised{};
    int prefix = overflow < 0 ? 3 : 2;  // -0x
    Word words[N + 1] = {};
    for (int k = 0; k < std::min<Py_ssize_t>(16 * (N + 1), length - prefix); k++) {
        char digit = digits[prefix + k];
        words[N - k / 16] |= Word((digit & 15) + 9 * (digit >> 6)) << (60 - 4 * (k % 16));
    }
    return Wide<N>::of(words, 4 * (length - prefix), overflow);
}

// Halves go away from zero.
template <int N> PyObject* nearest_integer(const Wide<N>& x) {
    if (!is_finite(x)) {
        PyErr_SetString(PyExc_ZeroDivisionError, "a divisor was rounded to zero");
        throw Raised{};
    }
    Term<N> term;
    term.set(x);
    int dropped = std::max(0, 64 * N - x.exponent), top = 0;
    Word words[N], carry = term.shifted(0, dropped) >> 63;
    for (int i = 0; i < N; i++) {
        words[i] = term.shifted(i + 1, dropped) + carry, carry = words[i] < carry;
        if (words[i]) top = i;
    }
    if (x.exponent < 63) return Owned(PyLong_FromLongLong(x.sign * int64_t(words[0]))).shared();
    char text[16 * N + 2] = {x.sign < 0 ? '-' : '+'};
    for (int k = 0; k < 16 * (top + 1); k++)
        text[k + 1] = "0123456789abcdef"[words[top - k / 16] >> (60 - 4 * (k % 16)) & 15];
    Owned integer(PyLong_FromString(text, nullptr, 16));
    if (x.exponent <= 64 * N) return integer.shared();
    return Owned(PyNumber_Lshift(integer.get(), Owned(PyLong_FromLong(x.exponent - 64 * N)).get())).shared();
}

template <int N> class Dtype {
    using T = Wide<N>;

  public:
    static inline int number = -1;

    static void define(PyObject* numpy, PyObject* by_bits) {
        define_scalar();
        static PyArray_ArrFuncs functions;
        PyArray_InitArrFuncs(&functions);
        functions.getitem = get_item, functions.setitem = set_item, functions.dotfunc = dot;
        functions.copyswapn = copy,
        functions.copyswap = [](void* to, void* from, int, void*) { copy(to, 0, from, 0, 1, 0, nullptr); };
        functions.nonzero = [](void* data, void*) -> npy_bool { return !is_zero(load<T>(data)); };
        functions.compare = [](const void* a, const void* b, void*) { return compare(load<T>(a), load<T>(b)); };
        static PyArray_DescrProto prototype{};
        Py_SET_REFCNT(&prototype, 1);
        Py_SET_TYPE(&prototype, &PyArrayDescr_Type);
        prototype.typeobj = scalar_type_, prototype.kind = 'V', prototype.type = 'w', prototype.byteorder = '=';
        prototype.flags = NPY_USE_GETITEM | NPY_USE_SETITEM, prototype.elsize = sizeof(T),
        prototype.alignment = alignof(T);
        prototype.f = &functions, prototype.hash = -1;
        number = succeed(PyArray_RegisterDataType(&prototype));
        succeed(
            PyDict_SetItem(by_bits, Owned(PyLong_FromLong(64 * N)).get(), reinterpret_cast<PyObject*>(descr(number))));
        define_ufuncs(numpy);
    }

    template <int... M> static void define_casts(std::integer_sequence<int, M...>) {
        add_cast<npy_bool, T>(NPY_BOOL, number, true), add_cast<signed char, T>(NPY_BYTE, number, true);
        add_cast<int, T>(NPY_INT, number, true), add_cast<long, T>(NPY_LONG, number, true);
        add_cast<double, T>(NPY_DOUBLE, number, true);
        add_cast<T, double>(number, NPY_DOUBLE, false), add_cast<T, npy_bool>(number, NPY_BOOL, false);
        ((M == N ? void() : add_cast<Wide<M>, T>(Dtype<M>::number, number, M < N)), ...);
    }

  private:
    struct Scalar {
        PyObject head;
        T value;
    };

    static inline PyTypeObject* scalar_type_;

    static PyArray_Descr* descr(int type) { return PyArray_DescrFromType(type); }  // these live as long as NumPy

    template <class U> static U load(const void* data) {
        U value;
        std::memcpy(&value, data, sizeof value);
        return value;
    }

    static const T& value_of(PyObject* scalar) { return reinterpret_cast<Scalar*>(scalar)->value; }

    // Arithmetic on scalars is inherited from numpy.generic, which calls the ufuncs.
    static void define_scalar() {
        static const std::string name = "certsoc.numerics.kernels._native.float" + std::to_string(64 * N);
        unaryfunc as_float = [](PyObject* self) { return PyFloat_FromDouble(double(value_of(self))); };
        inquiry as_bool = [](PyObject* self) -> int { return !is_zero(value_of(self)); };
        reprfunc as_text = [](PyObject* self) {
            const T& x = value_of(self);
            char text[64];
            std::snprintf(text, sizeof text, "%.17g * 2**%d", double(times_power_of_two(x, -x.exponent)), x.exponent);
            return PyUnicode_FromString(text);
        };
        PyType_Slot slots[] = {{Py_nb_float, reinterpret_cast<void*>(as_float)},
                               {Py_nb_bool, reinterpret_cast<void*>(as_bool)},
                               {Py_tp_repr, reinterpret_cast<void*>(as_text)},
                               {Py_tp_str, reinterpret_cast<void*>(as_text)},
                               {}};
        PyType_Spec spec{name.c_str(), sizeof(Scalar), 0, Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
                         slots};
        Owned type(PyType_FromSpecWithBases(&spec, reinterpret_cast<PyObject*>(&PyGenericArrType_Type)));
        scalar_type_ = reinterpret_cast<PyTypeObject*>(type.shared());
    }

    static PyObject* get_item(void* data, void*) {
        PyObject* scalar = scalar_type_->tp_alloc(scalar_type_, 0);
        if (scalar) reinterpret_cast<Scalar*>(scalar)->value = load<T>(data);
        return scalar;
    }

    static T from_object(PyObject* object) {
        if (Py_IS_TYPE(object, scalar_type_)) return value_of(object);
        if (PyFloat_Check(object)) return T(PyFloat_AS_DOUBLE(object));
        if (PyLong_Check(object)) return from_integer<N>(object);
        if (PyArray_IsScalar(object, Generic) || PyArray_IsZeroDim(object))
            return *Array(Owned(PyObject_CallMethod(object, "reshape", "i", 1)).get(), number, 1, NPY_ARRAY_FORCECAST)
                        .data<T>();
        auto part = [&](const char* name) {
            return from_integer<N>(Owned(PyNumber_Index(Owned(PyObject_GetAttrString(object, name)).get())).get());
        };
        return part("numerator") / part("denominator");
    }

    static int set_item(PyObject* object, void* data, void*) {
        try {
            T value = from_object(object);
            std::memcpy(data, &value, sizeof value);
            return 0;
        } catch (const Raised&) {
            return -1;
        }
    }

    static void copy(void* to, npy_intp to_step, void* from, npy_intp from_step, npy_intp n, int, void*) {
        for (npy_intp i = 0; from && i < n; i++)
            std::memmove(static_cast<char*>(to) + i * to_step, static_cast<char*>(from) + i * from_step, sizeof(T));
    }

    static void dot(void* a, npy_intp a_step, void* b, npy_intp b_step, void* out, npy_intp n, void*) {
        constexpr npy_intp SIZE = sizeof(T);
        *static_cast<T*>(out) =
            plus_dot(T{}, 1, n, static_cast<T*>(a), a_step / SIZE, Strided<N>{static_cast<T*>(b), b_step / SIZE});
    }

    template <int M> static void convert(const Wide<M>& x, T& to) {
        to = is_finite(x) ? T::of(x.mantissa, x.exponent, x.sign) : T::nan();
    }
    static void convert(const T& x, double& to) { to = double(x); }
    static void convert(const T& x, npy_bool& to) { to = !is_zero(x); }

    template <class From> static void convert(From x, T& to) {
        if constexpr (std::is_same_v<From, double>) to = T(x);
        else to = T::of({int64_t(x) < 0 ? -Word(x) : Word(x)}, 64, int64_t(x) < 0 ? -1 : 1);
    }

    template <class From, class To> static void add_cast(int from, int to, bool is_safe) {
        succeed(PyArray_RegisterCastFunc(descr(from), to, [](void* in, void* out, npy_intp n, void*, void*) {
            for (npy_intp i = 0; i < n; i++) convert(static_cast<From*>(in)[i], static_cast<To*>(out)[i]);
        }));
        if (is_safe) succeed(PyArray_RegisterCanCast(descr(from), to, NPY_NOSCALAR));
    }

    template <class U> static int number_of() {
        return std::is_same_v<U, T>        ? number
               : std::is_same_v<U, bool>   ? NPY_BOOL
               : std::is_same_v<U, double> ? NPY_DOUBLE
                                           : NPY_INT64;
    }

    static void add_loop(PyObject* numpy, const char* name, PyUFuncGenericFunction loop, std::vector<int> types) {
        Owned ufunc(PyObject_GetAttrString(numpy, name));
        succeed(PyUFunc_RegisterLoopForType(reinterpret_cast<PyUFuncObject*>(ufunc.get()), number, loop, types.data(),
                                            nullptr));
    }

    template <class U> static U& entry(char* const* data, const npy_intp* steps, int operand, npy_intp i) {
        return *reinterpret_cast<U*>(data[operand] + i * steps[operand]);
    }

    // Second is void for a function of one argument.
    template <class Second, class Function> static void add_ufunc(PyObject* numpy, const char* name, Function given) {
        static const Function function = given;
        if constexpr (std::is_void_v<Second>) {
            using Out = decltype(given(T{}));
            add_loop(numpy, name,
                     [](char** data, const npy_intp* n, const npy_intp* steps, void*) {
                         for (npy_intp i = 0; i < *n; i++)
                             entry<Out>(data, steps, 1, i) = function(entry<T>(data, steps, 0, i));
                     },
                     {number, number_of<Out>()});
        } else {
            using Out = decltype(given(T{}, Second{}));
            add_loop(numpy, name,
                     [](char** data, const npy_intp* n, const npy_intp* steps, void*) {
                         for (npy_intp i = 0; i < *n; i++)
                             entry<Out>(data, steps, 2, i) =
                                 function(entry<T>(data, steps, 0, i), entry<Second>(data, steps, 1, i));
                     },
                     {number, number_of<Second>(), number_of<Out>()});
        }
    }

    // The sign of a - b, and NaN if either is.
    static double order(const T& a, const T& b) { return is_finite(a) && is_finite(b) ? compare(a, b) : NAN; }

    // For stacks of small matrices, entry by entry. `Words.product` is for large ones.
    static void matmul(char** data, const npy_intp* n, const npy_intp* steps, void*) {
        for (npy_intp s = 0; s < n[0]; s++)
            for (npy_intp i = 0; i < n[1]; i++)
                for (npy_intp j = 0; j < n[3]; j++)
                    dot(data[0] + s * steps[0] + i * steps[3], steps[4], data[1] + s * steps[1] + j * steps[6],
                        steps[5], data[2] + s * steps[2] + i * steps[7] + j * steps[8], n[2], nullptr);
    }

    static void define_ufuncs(PyObject* numpy) {
        using X = const T&;
        add_ufunc<T>(numpy, "add", [](X a, X b) { return a + b; });
        add_ufunc<T>(numpy, "subtract", [](X a, X b) { return a - b; });
        add_ufunc<T>(numpy, "multiply", [](X a, X b) { return a * b; });
        add_ufunc<T>(numpy, "divide", [](X a, X b) { return a / b; });
        add_ufunc<T>(numpy, "maximum", [](X a, X b) { return order(a, b) >= 0 || !is_finite(a) ? a : b; });
        add_ufunc<T>(numpy, "minimum", [](X a, X b) { return order(a, b) <= 0 || !is_finite(a) ? a : b; });
        add_ufunc<T>(numpy, "less", [](X a, X b) { return order(a, b) < 0; });
        add_ufunc<T>(numpy, "less_equal", [](X a, X b) { return order(a, b) <= 0; });
        add_ufunc<T>(numpy, "greater", [](X a, X b) { return order(a, b) > 0; });
        add_ufunc<T>(numpy, "greater_equal", [](X a, X b) { return order(a, b) >= 0; });
        add_ufunc<T>(numpy, "equal", [](X a, X b) { return order(a, b) == 0; });
        add_ufunc<T>(numpy, "not_equal", [](X a, X b) { return order(a, b) != 0; });
        add_ufunc<int64_t>(numpy, "ldexp", [](X a, int64_t power) { return times_power_of_two(a, power); });
        add_ufunc<T>(numpy, "power", [](X a, X b) {  // to a small whole number
            double count = double(b);
            T result = count >= 0 && count <= 64 && count == int(count) ? T(1.0) : T::nan();
            for (int k = 0; k < count && is_finite(result); k++) result = result * a;
            return result;
        });
        add_ufunc<void>(numpy, "square", [](X a) { return a * a; });
        add_ufunc<void>(numpy, "negative", [](X a) { return -a; });
        add_ufunc<void>(numpy, "absolute", [](X a) { return a.sign < 0 ? -a : a; });
        add_ufunc<void>(numpy, "sqrt", [](X a) { return square_root(a); });
        add_ufunc<void>(numpy, "isfinite", [](X a) { return is_finite(a); });
        add_ufunc<void>(numpy, "log2", [](X a) -> double {  // of the absolute value, in float64
            return is_zero(a) ? -INFINITY : is_finite(a) ? a.exponent + std::log2(a.fraction()) : NAN;
        });
        add_loop(numpy, "matmul", matmul, {number, number, number});
    }
};
