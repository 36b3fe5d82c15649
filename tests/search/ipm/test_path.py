"""The rounds of a path share one projector."""

from itertools import islice

from support import ROOT

import certsoc
from certsoc.model.problem import conic_of
from certsoc.results.statistics import Statistics, recording
from certsoc.search.algebra.program import Program
from certsoc.search.ipm.path import Path
from certsoc.search.ipm.precision import Numerics


def test_a_path_goes_on_the_same_after_a_return_to_an_earlier_round():
    conic = conic_of(certsoc.read(ROOT / "examples" / "fermat.cbf"))

    def progress(goes_back):
        path = Path(Program(conic), Numerics("long"))
        with recording(Statistics()):
            rounds = list(islice(path, 4))
            if goes_back:
                rounds[0].resume()
            return [(round_.log2_mu, round_.arithmetic.bits) for round_ in islice(path, 2)]

    assert progress(goes_back=True) == progress(goes_back=False)
