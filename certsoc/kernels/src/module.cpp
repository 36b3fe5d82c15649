// The functions that Python calls. linalg/supernodal.py and arithmetic/words.py wrap them.
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <numpy/ufuncobject.h>

#include <climits>

#include "ldl.hpp"

namespace {

struct Raised {};  // a Python exception has been set

void require(bool condition, const char* message) {
    if (condition) return;
    PyErr_SetString(PyExc_ValueError, message);
    throw Raised{};
}

// Owns one reference.
class Owned {
  public:
    explicit Owned(PyObject* object) : object_(object) {
        if (!object) throw Raised{};
    }
    Owned(const Owned&) = delete;
    ~Owned() { Py_DECREF(object_); }
    PyObject* get() const { return object_; }
    PyObject* shared() const { return Py_NewRef(object_); }

  private:
    PyObject* object_;
};

// A contiguous array, which is copied if the given one is not.
class Array : public Owned {
  public:
    Array(PyObject* source, int type, int dimensions)
        : Owned(PyArray_FromAny(source, PyArray_DescrFromType(type), dimensions, dimensions, NPY_ARRAY_IN_ARRAY, nullptr)) {}
    Array(std::vector<npy_intp> shape, int type) : Owned(PyArray_ZEROS(int(shape.size()), shape.data(), type, 0)) {}
    npy_intp length(int axis = 0) const { return PyArray_DIM(array(), axis); }
    template <class T> T* data() const { return static_cast<T*>(PyArray_DATA(array())); }

    bool all_below(int64_t end) const {
        return std::all_of(data<int64_t>(), data<int64_t>() + length(), [&](int64_t i) { return 0 <= i && i < end; });
    }

  private:
    PyArrayObject* array() const { return reinterpret_cast<PyArrayObject*>(get()); }
};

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

// Calls body(a null pointer to the array's kind of number, its NumPy type).
template <class Body> PyObject* for_numbers(PyObject* array, const Body& body) {
    int type = PyArray_TYPE(reinterpret_cast<PyArrayObject*>(array));
    require(type == NPY_DOUBLE, "the kernels do not have this kind of number");
    return body(static_cast<double*>(nullptr), type);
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
    require(0 <= size && size < INT_MAX - 2 && row.length() == col.length() && row.all_below(size) && col.all_below(size),
            "the coordinates do not fit the matrix");
    std::unique_ptr<Analysis> analysis;
    released(1, check, [&](Team& team) {
        analysis = std::make_unique<Analysis>(size, row.length(), row.data<int64_t>(), col.data<int64_t>(), team);
    });
    Array order({size}, NPY_INT64);
    std::copy(analysis->order.begin(), analysis->order.end(), order.data<int64_t>());
    Owned capsule(PyCapsule_New(analysis.get(), "analysis", [](PyObject* self) { delete &analysis_in(self); }));
    const Analysis* kept = analysis.release();
    return Py_BuildValue("OOLd", capsule.get(), order.get(), static_cast<long long>(kept->stored + size), kept->products);
}

PyObject* factor_into(PyObject* arguments) {
    int threads;
    PyObject *capsule, *given, *target, *check;
    if (!PyArg_ParseTuple(arguments, "OOO!iO", &capsule, &given, &PyArray_Type, &target, &threads, &check)) return nullptr;
    const Analysis& analysis = analysis_in(capsule);
    return for_numbers(target, [&](auto* kind, int type) {
        using T = std::remove_pointer_t<decltype(kind)>;
        Array values(given, type, 1), storage(target, type, 1);
        require(values.length() == npy_intp(analysis.places.size()), "the values do not fit the pattern");
        require(storage.get() == target && storage.length() == analysis.stored + analysis.size, "the storage does not fit");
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
        require(storage.length() == analysis.stored + analysis.size && rhs.length() == analysis.size, "the sizes differ");
        released(1, check, [&](Team& team) { solve(analysis, storage.data<T>(), rhs.data<T>(), solution.data<T>(), team); });
        return solution.shared();
    });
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
    {"allow_avx2", guarded<allow_avx2>, METH_VARARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", nullptr, -1, functions, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__native() {
    if (PyArray_ImportNumPyAPI() < 0 || PyUFunc_ImportUFuncAPI() < 0) return nullptr;
    uses_avx2 = has_avx2();
    return PyModule_Create(&definition);
}
