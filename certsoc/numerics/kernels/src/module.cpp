// The functions that Python calls. linalg/ldl.py and arithmetic/floats.py wrap them.
#include "python.hpp"  // first, as Python asks

#include <climits>

#include "dtype.hpp"
#include "ldl.hpp"

int add_integers(PyObject* module), add_loops(PyObject* module);

namespace {

using Lengths = std::integer_sequence<int, 2, 3, 4, 6, 8, 12, 16>;  // in words

// Runs the body without the GIL. Now and then it takes the GIL back, for Ctrl-C and to call `check`, which may raise.
void released(int threads, PyObject* check, const std::function<void(Team&)>& body) {
    struct Release {
        PyThreadState* state = PyEval_SaveThread();
        ~Release() { PyEval_RestoreThread(state); }
    } release;
    Team team(std::max(threads, 1), [&] {
        PyEval_RestoreThread(release.state);
        PyObject* answer = PyErr_CheckSignals() ? nullptr : PyObject_CallNoArgs(check);
        bool may_go_on = answer;
        Py_XDECREF(answer);
        release.state = PyEval_SaveThread();
        return may_go_on;
    });
    body(team);
}

template <PyObject* (*function)(PyObject*)> PyObject* guarded(PyObject*, PyObject* arguments) {
    try {
        return function(arguments);
    } catch (const BadPivot&) {
        if (!PyErr_Occurred()) PyErr_SetString(PyExc_ZeroDivisionError, "a pivot is zero");
    } catch (const std::exception&) {  // only allocations throw these
        PyErr_NoMemory();
    } catch (const Raised&) {
    } catch (const Stopped&) {
    }
    return nullptr;
}

int type_of(PyObject* array) { return PyArray_TYPE(reinterpret_cast<PyArrayObject*>(array)); }

// Calls body(a null pointer to the array's kind of long number, its NumPy type).
template <class Body, int... N>
PyObject* for_words(PyObject* array, const Body& body, std::integer_sequence<int, N...>) {
    PyObject* result = nullptr;
    int type = type_of(array);
    require(((type == Dtype<N>::number && (result = body(static_cast<Wide<N>*>(nullptr), type), true)) || ...),
            "the kernels do not have this kind of number");
    return result;
}

// The same for float64 too.
template <class Body> PyObject* for_numbers(PyObject* array, const Body& body) {
    return type_of(array) == NPY_DOUBLE ? body(static_cast<double*>(nullptr), NPY_DOUBLE)
                                        : for_words(array, body, Lengths{});
}

const Analysis& analysis_in(PyObject* capsule) {
    void* pointer = PyCapsule_GetPointer(capsule, "analysis");
    if (!pointer) throw Raised{};
    return *static_cast<Analysis*>(pointer);
}

PyObject* analyse(PyObject* arguments) {
    int size;
    PyObject *rows, *cols, *check;
    if (!PyArg_ParseTuple(arguments, "iOOO", &size, &rows, &cols, &check)) return nullptr;
    Array row(rows, NPY_INT64, 1), col(cols, NPY_INT64, 1);
    require(0 <= size && size < INT_MAX - 2 && row.length() == col.length() && row.all_below(size) &&
                col.all_below(size),
            "the coordinates do not fit the matrix");
    std::unique_ptr<Analysis> analysis;
    released(1, check, [&](Team& team) {
        analysis = std::make_unique<Analysis>(size, row.length(), row.data<int64_t>(), col.data<int64_t>(), team);
    });
    Array order({size}, NPY_INT64);
    std::copy(analysis->order.begin(), analysis->order.end(), order.data<int64_t>());
    Owned capsule(PyCapsule_New(analysis.get(), "analysis", [](PyObject* self) { delete &analysis_in(self); }));
    const Analysis* kept = analysis.release();
    return Py_BuildValue("OOLd", capsule.get(), order.get(), static_cast<long long>(kept->length()), kept->products);
}

PyObject* factor_into(PyObject* arguments) {
    int threads;
    PyObject *capsule, *given, *target, *check;
    if (!PyArg_ParseTuple(arguments, "OOO!iO", &capsule, &given, &PyArray_Type, &target, &threads, &check))
        return nullptr;
    const Analysis& analysis = analysis_in(capsule);
    return for_numbers(target, [&](auto* kind, int type) {
        using T = std::remove_pointer_t<decltype(kind)>;
        Array values(given, type, 1), storage(target, type, 1);
        require(values.length() == npy_intp(analysis.places.size()), "the values do not fit the pattern");
        require(storage.get() == target && storage.length() == analysis.length(), "the storage does not fit");
        released(threads, check, [&](Team& team) { factor(analysis, values.data<T>(), storage.data<T>(), team); });
        Py_RETURN_NONE;
    });
}

PyObject* solve_with(PyObject* arguments) {
    PyObject *capsule, *factors, *given, *check;
    if (!PyArg_ParseTuple(arguments, "OO!OO", &capsule, &PyArray_Type, &factors, &given, &check)) return nullptr;
    const Analysis& analysis = analysis_in(capsule);
    return for_numbers(factors, [&](auto* kind, int type) {
        using T = std::remove_pointer_t<decltype(kind)>;
        Array storage(factors, type, 1), rhs(given, type, 1), solution({analysis.size}, type);
        require(storage.length() == analysis.length() && rhs.length() == analysis.size, "the sizes differ");
        released(1, check,
                 [&](Team& team) { solve(analysis, storage.data<T>(), rhs.data<T>(), solution.data<T>(), team); });
        return solution.shared();
    });
}

PyObject* sparse_product(PyObject* arguments) {
    int threads;
    PyObject *pointers, *cols, *entries, *given, *check;
    if (!PyArg_ParseTuple(arguments, "OOO!OiO", &pointers, &cols, &PyArray_Type, &entries, &given, &threads, &check))
        return nullptr;
    auto body = [&](auto* kind, int type) {
        using T = std::remove_pointer_t<decltype(kind)>;
        Array starts(pointers, NPY_INT64, 1), col(cols, NPY_INT64, 1), values(entries, type, 1), vector(given, type, 1);
        const int64_t *start = starts.data<int64_t>(), rows = starts.length() - 1;
        require(rows >= 0 && starts.all_below(col.length() + 1) && std::is_sorted(start, start + rows + 1) &&
                    col.length() == values.length() && col.all_below(vector.length()),
                "the matrix does not fit the vector");
        Array product({rows}, type);
        released(threads, check, [&](Team& team) {
            multiply_sparse(rows, start, col.data<int64_t>(), values.data<T>(), vector.data<T>(), product.data<T>(),
                            team);
        });
        return product.shared();
    };
    return for_words(entries, body, Lengths{});
}

PyObject* times_transposed(PyObject* arguments) {
    int threads;
    PyObject *left, *right, *check;
    if (!PyArg_ParseTuple(arguments, "O!OiO", &PyArray_Type, &left, &right, &threads, &check)) return nullptr;
    auto body = [&](auto* kind, int type) {
        using T = std::remove_pointer_t<decltype(kind)>;
        Array a(left, type, 2), b(right, type, 2), c({a.length(), b.length()}, type);
        require(a.length(1) == b.length(1), "the matrices do not fit each other");
        released(threads, check, [&](Team& team) {
            add_product(a.length(), b.length(), a.length(1), a.data<T>(), b.data<T>(), c.data<T>(), team);
        });
        return c.shared();
    };
    return for_words(left, body, Lengths{});
}

PyObject* integers(PyObject* arguments) {
    int exponent;
    PyObject* given;
    if (!PyArg_ParseTuple(arguments, "O!i", &PyArray_Type, &given, &exponent)) return nullptr;
    auto body = [&](auto* kind, int type) {
        Array values(given, type, 1), result({values.length()}, NPY_OBJECT);
        auto* value = values.data<std::remove_pointer_t<decltype(kind)>>();
        for (npy_intp i = 0; i < values.length(); i++) {
            PyObject* integer = nearest_integer(times_power_of_two(value[i], -int64_t(exponent)));
            Py_SETREF(result.data<PyObject*>()[i], integer);
        }
        return result.shared();
    };
    return for_words(given, body, Lengths{});
}

template <int... N> void add_dtypes(PyObject* module, std::integer_sequence<int, N...> lengths) {
    Owned numpy(PyImport_ImportModule("numpy")), by_bits(PyDict_New());
    (Dtype<N>::define(numpy.get(), by_bits.get()), ...);
    (Dtype<N>::define_casts(lengths), ...);
    succeed(PyModule_AddObjectRef(module, "DTYPES", by_bits.get()));
}

PyObject* allow_avx2(PyObject* arguments) {
    int allowed;
    if (!PyArg_ParseTuple(arguments, "p", &allowed)) return nullptr;
    return PyBool_FromLong(uses_avx2 = allowed && has_avx2());
}

PyMethodDef functions[] = {
    {"analyse", guarded<analyse>, METH_VARARGS, nullptr},
    {"factor", guarded<factor_into>, METH_VARARGS, nullptr},
    {"solve", guarded<solve_with>, METH_VARARGS, nullptr},
    {"sparse_product", guarded<sparse_product>, METH_VARARGS, nullptr},
    {"times_transposed", guarded<times_transposed>, METH_VARARGS, nullptr},
    {"integers", guarded<integers>, METH_VARARGS, nullptr},
    {"allow_avx2", guarded<allow_avx2>, METH_VARARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", nullptr, -1, functions, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__native() {
    if (PyArray_ImportNumPyAPI() < 0 || PyUFunc_ImportUFuncAPI() < 0) return nullptr;
    uses_avx2 = has_avx2();
    try {
        Owned module(PyModule_Create(&definition));
        add_dtypes(module.get(), Lengths{});
        succeed(add_integers(module.get())), succeed(add_loops(module.get()));
        return module.shared();
    } catch (const Raised&) {
        return nullptr;
    }
}
