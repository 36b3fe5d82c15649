"""The search for an interior point or a face."""

import gc
import weakref

from support import ROOT

import certsoc
from certsoc.model.problem import conic_of
from certsoc.stages.interior_or_face import Search
from certsoc.stages.options import Options


def test_a_search_that_is_left_frees_its_memory_at_once():
    search = Search(conic_of(certsoc.read(ROOT / "examples" / "fermat.cbf")), Options())
    alive = weakref.ref(search)
    gc.disable()
    try:
        assert next(iter(search)).claim == "interior"
        del search
        assert alive() is None
    finally:
        gc.enable()
