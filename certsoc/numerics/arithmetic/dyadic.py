from certsoc.numerics.arithmetic.integers import *  # noqa: F403  # SHIM: import from arithmetic.integers
