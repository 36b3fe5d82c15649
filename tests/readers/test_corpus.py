"""Public files, against the readers of HiGHS and SciPy. FULL_CORPUS=1 takes the large files too."""

import gzip
import io
import os
import re

import highspy
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import corpus_file

from certsoc.errors import InputError
from certsoc.model.cones import MINUS, PLUS, ZERO
from certsoc.model.problem import conic_of, layout_of
from certsoc.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::certsoc.errors.InputWarning")

# HiGHS refuses these, or reads them against a rule of docs/formats.md.
UNLIKE_HIGHS = {
    "good/highs_comment.mps": "comments at the end of a line",
    "good/scip_flugpl_rational.mps": "numbers written p/q",
    "good/highs_silly-names.mps": "columns named like sections",
    "good/moi_stacked_data.mps": "a column in two parts",
    "netlib-infeas/greenbea.mps.gz": "an alternative set of bounds",
}
REFUSED = {
    "coin_conic.mps": "special ordered sets",
    "coin_spec_sections.mps": "special ordered sets",
    "highs_semi-continuous.mps": "semi-continuous",
    "highs_warnings.mps": "not declared",
    "scip_test.mps": "not declared",
    "scip_tltr.mps": "neither convex",
}


def files(*folders, size=30_000):
    paths = [path for folder in folders for path in sorted(corpus_file(folder).iterdir()) if path.is_file()]
    return [path for path in paths if os.environ.get("FULL_CORPUS") or path.stat().st_size < size]


def content(path):
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def limits(kind, at):
    """Lower and upper limits of linear cones, with an infinite pair at index -1."""
    lower, upper = (
        np.where(np.isin(kind, [ZERO, PLUS]), at, -np.inf),
        np.where(np.isin(kind, [ZERO, MINUS]), at, np.inf),
    )
    return np.append(lower, -np.inf), np.append(upper, np.inf)


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.readModel(str(path))
    return highs.getLp()


def assert_same_lp(problem, lp, name):
    conic, layout = conic_of(problem), layout_of(problem)
    m, n = layout.rows, layout.variables
    assert problem.variable_names == lp.col_names_, name
    labelled = [i for i, row in enumerate(lp.row_names_) if row and not row.startswith("HiGHS_R")]
    assert all(problem.row_names[i] == lp.row_names_[i] for i in labelled), name
    assert list(problem.integers) == [j for j, kind in enumerate(lp.integrality_) if int(kind)], name
    assert (problem.sense == "max") == (lp.sense_ == highspy.ObjSense.kMaximize), name
    (lower, upper), (sign_lower, sign_upper) = (
        limits(conic.rows.kind, -conic.b.floats()),
        limits(conic.variables.kind, 0),
    )
    a = scipy.sparse.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), shape=(m, n))
    assert ((abs(conic.a.floats[:m] - a) - 1e-14 * abs(a)).data <= 0).all(), name
    pairs = [
        (lower[:m], lp.row_lower_),
        (np.minimum(upper[:m], upper[layout.upper_row]), lp.row_upper_),
        (np.maximum(sign_lower[:n], lower[layout.lower_bound]), lp.col_lower_),
        (np.minimum(sign_upper[:n], upper[layout.upper_bound]), lp.col_upper_),
        (conic.c.floats() * (1 if problem.sense == "min" else -1), lp.col_cost_),
        (float(problem.constant), lp.offset_),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=1e-14, err_msg=name)


@pytest.mark.parametrize("folder", ["netlib", "netlib-infeas", "lp-other", "mps-parser/good"])
def test_linear_programs_have_the_data_that_highs_reads(folder, tmp_path):
    compared = 0
    for path in files(folder, size=20_000):
        if path.name in REFUSED:
            continue
        problem = read(path)
        conic = conic_of(problem)
        if f"{path.parent.name}/{path.name}" in UNLIKE_HIGHS or conic.rows.curved.any() or conic.quadratic_rows:
            continue
        (tmp_path / "lp.mps").write_bytes(content(path))
        assert_same_lp(problem, by_highs(tmp_path / "lp.mps"), path.name)
        compared += 1
    assert compared


def test_sedumi_files_have_the_data_that_scipy_reads():
    for path in files("sedumi", size=60_000):
        conic, theirs = conic_of(read(path)), scipy.io.loadmat(io.BytesIO(content(path)))
        a, b, c = (theirs.get(name, theirs.get("At")).astype(np.float64) for name in "Abc")
        assert not (conic.a.floats != scipy.sparse.csr_array(a if a.shape == conic.a.shape else a.T)).nnz
        for ours, vector in ((-conic.b, b), (conic.c, c)):
            assert np.array_equal(ours.floats(), scipy.sparse.csr_array(vector).toarray().ravel())


def test_conic_files_have_the_size_in_the_index():
    rows = [line.split("\t") for line in corpus_file("index.tsv").read_text().splitlines()]
    sizes = {row[0]: row[4:6] for row in rows}
    for path in files("cbf/continuous", "cbf/hard", "cbf/relaxed", "cbf/tiny", "mps-conic", size=10_000):
        problem = read(path)
        shape = (layout.rows, layout.variables) if (layout := layout_of(problem)) else problem.shape
        assert list(map(str, shape)) == sizes[path.relative_to(corpus_file("")).as_posix()]


def test_malformed_and_unsupported_files_get_their_cause():
    causes = {corpus_file("mps-parser/good") / name: cause for name, cause in REFUSED.items()}
    foreign = [path for path in files("cbf-unsupported", size=10**6) if re.search(b"EXP|POW", content(path))]
    causes |= dict.fromkeys(foreign, "cones .* are not supported")
    causes[corpus_file("sedumi/unsupported/quantum.mat")] = "complex variables"
    causes |= dict.fromkeys(files("cbf-parser/malformed", "mps-parser/malformed"), r"line \d+: ")
    del causes[corpus_file("cbf-parser/malformed/moi_incompatible_version.cbf")]  # valid as version 4
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(path)


LP_REFUSED = {
    "highs_1448": "not a problem",
    "highs_1449a": "Subject To at the start of a line",
    "highs_qcqp": "not convex",
    "highs_semi-continuous": "semi-continuous",
    "moi_invalid_after_end": "more after End",
    "moi_invalid_bound_2": "expected a bound",
    "moi_invalid_constraint": "expected a term",
    "moi_invalid_variable_name": "expected a sign",
    "scip_circle": "neither convex",
    "scip_meanvarxsc": "semi-continuous",
}
LP_REFUSED |= dict.fromkeys(
    ["moi_invalid_sos_constraint", "moi_invalid_sos_set", "moi_model1", "moi_model1_tricky", "scip_sparse2"], "SOS"
)


def test_lp_files_have_the_data_that_highs_reads(tmp_path):
    for path in files("lp-format"):
        if cause := LP_REFUSED.get(path.name.removesuffix(".lp.gz")):
            with pytest.raises(InputError, match=cause):
                read(path)
        elif "_qp" not in path.name:
            (tmp_path / "lp.lp").write_bytes(content(path))
            assert_same_lp(read(path), by_highs(tmp_path / "lp.lp"), path.name)


def test_mat_files_have_the_bounds_that_scipy_reads():
    for path in files("lp-mat", size=60_000):
        theirs, problem = scipy.io.loadmat(io.BytesIO(content(path))), read(path)
        lp, a = highspy.HighsLp(), scipy.sparse.csc_array(theirs["A"].astype(np.float64))
        b, c, lower, upper = (theirs[name].astype(np.float64).ravel() for name in ("b", "c", "lo", "hi"))
        lp.col_names_, lp.row_names_ = problem.variable_names, problem.row_names[: len(b)]
        lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_ = a.data, a.indices, a.indptr
        lp.row_lower_, lp.row_upper_, lp.col_cost_ = b, b, c
        lp.col_lower_, lp.col_upper_ = lower, np.where(upper < 1e20, upper, np.inf)
        assert_same_lp(problem, lp, path.name)


def test_semidefinite_files_are_read():
    for path in files("sdplib", "sdp-degenerate", size=4_000):
        if path.name not in ("maxG55.dat-s.gz", "maxG60.dat-s.gz"):  # their order is past the default limit
            conic = conic_of(read(path))
            assert (conic.rows if "dat-s" in path.name else conic.variables).matrices.any(), path.name
