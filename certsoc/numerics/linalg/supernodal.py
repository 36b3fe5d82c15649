from certsoc.numerics.linalg.ldl import SupernodalLdl as SupernodalLdl  # SHIM: import from linalg.ldl
