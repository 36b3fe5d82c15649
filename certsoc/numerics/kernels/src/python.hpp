// Python's and NumPy's objects, with C++ looking after the references.
#pragma once

#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <numpy/ufuncobject.h>

#include <algorithm>
#include <vector>

struct Raised {};  // a Python exception has been set

inline void require(bool condition, const char* message) {
    if (condition) return;
    PyErr_SetString(PyExc_ValueError, message);
    throw Raised{};
}

// For the calls that answer -1 when they fail.
inline int succeed(int status) {
    if (status < 0) throw Raised{};
    return status;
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
    Array(PyObject* source, int type, int dimensions, int flags = 0)
        : Owned(PyArray_FromAny(source, PyArray_DescrFromType(type), dimensions, dimensions, NPY_ARRAY_IN_ARRAY | flags,
                                nullptr)) {}
    Array(std::vector<npy_intp> shape, int type) : Owned(PyArray_ZEROS(int(shape.size()), shape.data(), type, 0)) {}
    npy_intp length(int axis = 0) const { return PyArray_DIM(array(), axis); }
    template <class T> T* data() const { return static_cast<T*>(PyArray_DATA(array())); }

    bool all_below(int64_t end) const {
        return std::all_of(data<int64_t>(), data<int64_t>() + length(), [&](int64_t i) { return 0 <= i && i < end; });
    }

  private:
    PyArrayObject* array() const { return reinterpret_cast<PyArrayObject*>(get()); }
};
