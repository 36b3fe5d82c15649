import pytest

from certsoc.numerics import kernels


@pytest.fixture(params=["AVX2", "plain"])
def instructions(request):
    if kernels.native is None:
        pytest.skip("the kernels are not built")
    if kernels.native.allow_avx2(request.param == "AVX2") != (request.param == "AVX2"):
        pytest.skip("this processor has no AVX2")
    yield
    kernels.native.allow_avx2(True)
