"""Proves that a polynomial is nonnegative, by writing it as an exact sum of squares."""

from collections import Counter

import certsoc

# 2x^4 + 2x^3 y - x^2 y^2 + 5y^4, by its exponents. It is m'Gm for a Gram matrix G, where m holds x^2, xy and y^2.
polynomial = Counter({(4, 0): 2, (3, 1): 2, (2, 2): -1, (0, 4): 5})
monomials, names = [(2, 0), (1, 1), (0, 2)], ["x^2", "xy", "y^2"]

entries = [(i, j) for i in range(len(monomials)) for j in range(i + 1)]  # G's lower triangle, row by row
products = [tuple(map(sum, zip(monomials[i], monomials[j], strict=True))) for i, j in entries]
terms = sorted({*products, *polynomial})
rows = [
    [(product == term) * (1 + (i != j)) for (i, j), product in zip(entries, products, strict=True)] for term in terms
]
problem = certsoc.Problem(rows, [-polynomial[term] for term in terms], variable_cones=[("PSD", len(entries))])

result = certsoc.solve(problem, exact=True)
print(certsoc.check(problem, result.certificate))

# Each step of G = LDL' takes out one square.
gram = dict(zip(entries, result.exact_x, strict=True))
for k in range(len(monomials)):
    if pivot := gram[k, k]:
        column = {i: gram[i, k] / pivot for i in range(k, len(monomials))}
        print(f"+ {pivot} * ({' + '.join(f'{weight} {names[i]}' for i, weight in column.items() if weight)})^2")
        gram = {(i, j): entry - pivot * column[i] * column[j] for (i, j), entry in gram.items() if j > k}
