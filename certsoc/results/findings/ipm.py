"""Why a numerical search gives up."""

from certsoc.results.finding import Topic


class Numerical(Topic):
    STALLED = "the interior-point method stopped making progress"
    FLOAT64_RAN_OUT = "precision ran out in float64; the arithmetic auto raises it as needed"
    PRECISION_RAN_OUT = "precision ran out at {bits} bits; a larger precision searches further"
    MATRICES_TOO_LARGE = "precision ran out in float64, and the matrices are too large for a longer arithmetic"
    FACTOR_TOO_LARGE = "float64 factorisations are too coarse here, and the problem is too large for longer ones"
    TOO_MANY_COORDINATES = "the {method} method takes cones of {most} coordinates in all, not {count}"
    NEARLY_SINGULAR = "a quadratic is too nearly singular to be proved convex; {option:within=1e-9} raises its diagonal"
