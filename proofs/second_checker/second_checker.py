"""A second checker for certsoc certificates, written from docs/certificates.md and sharing no code with certsoc.

    python second_checker.py PROBLEM.cbf CERTIFICATE.json

It needs only Python 3.11, and either file may be gzipped. It prints `valid` (exit code 0), `invalid` and the reason
(1), or `unreadable` or `unsupported` and the cause (2). Enclosures are unsupported. All arithmetic is exact.
From Python, call `check(problem_text, certificate_text)`.
"""

import gzip
import hashlib
import json
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from decimal import Decimal  # Only for digits <-> int: it is exact, and free of the 4,300-digit limit of int and str.
from fractions import Fraction
from itertools import groupby
from typing import Any, Literal, NamedTuple

Vector = list[Fraction]
Row = dict[int, Fraction]  # column -> entry
State = Literal["whole", "zero"] | Vector  # A vector r is the state "ray r".
Fields = dict[str, Any]

ZERO, ONE = Fraction(0), Fraction(1)
DUAL = {"F": "L=", "L=": "F", "L+": "L+", "L-": "L-", "Q": "Q", "QR": "QR"}
LINEAR, IMPROPER = ("F", "L=", "L+", "L-"), ("F", "L=")
MAX_EXPONENT, MAX_FORMS = 10**6, 10**7  # Beyond these, a file of a few bytes could use up the memory.


class Verdict(NamedTuple):
    status: Literal["valid", "invalid", "unreadable", "unsupported"]
    reason: str = ""

    @property
    def exit_code(self) -> int:
        return {"valid": 0, "invalid": 1}.get(self.status, 2)


class Invalid(Exception):
    """The certificate does not prove its claim."""


class Unreadable(Exception):
    """A file does not follow its format."""


class Unsupported(Exception):
    """A file may be correct, but this checker cannot tell."""


def require(holds: object, reason: str, failure: type[Exception] = Invalid) -> None:
    if not holds:
        raise failure(reason)


# Numbers


def integer(digits: str) -> int:
    return int(Decimal(digits))


def read_decimal(text: str, *, any_exponent: bool) -> Fraction:
    match = re.fullmatch(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[eE]([+-]?[0-9]+))?", text)
    if not match:
        raise Unreadable(f"{text[:40]!a} is not a number")
    whole, _, decimals = match[1].partition(".")
    exponent = integer(match[2] or "0")
    require(any_exponent or abs(exponent) <= 999, "an exponent is outside -999..999", Unreadable)
    require(abs(exponent) <= MAX_EXPONENT, f"an exponent is beyond {MAX_EXPONENT} in size", Unsupported)
    return integer(whole + decimals) * Fraction(10) ** (exponent - len(decimals))


def read_number(text: str, *, any_exponent: bool) -> Fraction:
    if match := re.fullmatch(r"([+-]?[0-9]+)/(0*[1-9][0-9]*)", text):
        return Fraction(integer(match[1]), integer(match[2]))
    return read_decimal(text, any_exponent=any_exponent)


def write_number(value: Fraction) -> str:
    return str(Decimal(value.numerator)) + (f"/{Decimal(value.denominator)!s}" if value.denominator > 1 else "")


def dot(u: Vector, v: Vector) -> Fraction:
    return sum((a * b for a, b in zip(u, v, strict=True) if a and b), ZERO)


# Cones


def reflect(cone: str, v: Vector) -> Vector:
    """Jv."""
    head = [v[0]] if cone == "Q" else [v[1], v[0]]
    return head + [-entry for entry in v[len(head) :]]


def det(cone: str, v: Vector) -> Fraction:
    return dot(v, reflect(cone, v))


def lies_in(cone: str, v: Vector, strictly: bool = False) -> bool:
    if cone in IMPROPER:
        return cone == "F" or v[0] == 0
    if cone in LINEAR:
        least = v[0] if cone == "L+" else -v[0]
    else:
        least = min(v[0] if cone == "Q" else v[0] + v[1], det(cone, v))
    return least > 0 if strictly else least >= 0


def unit(dimension: int) -> Vector:
    """e."""
    return [ONE] + [ZERO] * (dimension - 1)


# Problems


class Problem:
    """Minimise or maximise c'x + constant, with the forms (x, Ax + b) in the cones."""

    def __init__(
        self, sense: str, constant: Fraction, cones: list[tuple[str, int]], c: Vector, rows: list[Row], b: Vector
    ) -> None:
        self.sense, self.constant, self.c, self.b = sense, constant, c, b
        self.n, self.m = len(c), len(b)
        self.cost = c if sense == "min" else [-entry for entry in c]  # The c of the claims.
        self.rows = [{j: row[j] for j in sorted(row) if row[j]} for row in rows]
        self.blocks: list[tuple[str, slice]] = []
        start = 0
        for cone, dimension in cones:
            for size in [1] * dimension if cone in LINEAR else [dimension]:
                self.blocks.append((cone, slice(start, start + size)))
                start += size

    def slopes(self, d: Vector) -> Vector:
        """(d, Ad)."""
        require(len(d) == self.n, f"a vector has {len(d)} entries, but there are {self.n} variables")
        return d + [sum((entry * d[j] for j, entry in row.items()), ZERO) for row in self.rows]

    def forms(self, x: Vector) -> Vector:
        """(x, Ax + b)."""
        return x + [value + shift for value, shift in zip(self.slopes(x)[self.n :], self.b, strict=True)]

    def multipliers(self, y: Vector, c: Vector | None = None) -> Vector:
        """(c - A'y, y), where c is 0 unless it is given."""
        require(len(y) == self.m, f"a vector has {len(y)} entries, but there are {self.m} rows")
        head = [ZERO] * self.n if c is None else list(c)
        for weight, row in zip(y, self.rows, strict=True):
            for j, entry in row.items():
                head[j] -= weight * entry
        return head + y

    def digest(self) -> str:
        def cones(blocks: Iterable[tuple[str, slice]]) -> Iterator[str]:
            for cone, run in groupby(blocks, key=lambda block: block[0]):
                sizes = [span.stop - span.start for _, span in run]
                yield from (f"{cone} {size}" for size in ([sum(sizes)] if cone in LINEAR else sizes))

        lines: list[Iterable[str]] = [
            [self.sense, write_number(self.constant)],
            cones(block for block in self.blocks if block[1].start < self.n),
            cones(block for block in self.blocks if block[1].start >= self.n),
            map(write_number, self.c),
            map(write_number, self.b),
            (str(len(row)) for row in self.rows),
            (str(j) for row in self.rows for j in row),
            (write_number(entry) for row in self.rows for entry in row.values()),
        ]
        return "sha256:" + hashlib.sha256("".join(" ".join(line) + "\n" for line in lines).encode()).hexdigest()


def read_cbf(text: str) -> Problem:
    """The first instance of a CBF file, without its integrality."""
    numbered = enumerate(text.replace("\r", "").split("\n"), 1)
    lines = ((number, line.split()) for number, line in numbered if line.strip() and line[0] != "#")
    at = 1

    def take(count: int) -> list[str]:
        nonlocal at
        at, items = next(lines, (at, []))
        require(items, "the file ends too early", Unreadable)
        require(len(items) == count, f"expected {count} item(s) on the line", Unreadable)
        return items

    def natural(item: str) -> int:
        require(re.fullmatch(r"\+?[0-9]{1,18}", item), f"{item[:40]!a} is not a count or an index", Unreadable)
        return int(item)

    seen = {"VER"}
    cones: list[tuple[str, int]] = []
    size = {"VAR": 0, "CON": 0}
    axes = {"OBJBCOORD": [], "OBJACOORD": ["VAR"], "BCOORD": ["CON"], "ACOORD": ["CON", "VAR"]}
    data: dict[str, dict[tuple[int, ...], Fraction]] = {keyword: {} for keyword in axes}
    try:
        require(take(1) == ["VER"], "a CBF file starts with VER", Unreadable)
        require(1 <= natural(*take(1)) <= 4, "the version is not 1 to 4", Unsupported)
        for number, items in lines:
            at, keyword = number, " ".join(items)
            require(keyword not in seen, f"{keyword} is repeated", Unreadable)
            seen.add(keyword)
            if keyword == "CHANGE":
                break
            if keyword == "OBJSENSE":
                (sense,) = take(1)
                require(sense in ("MIN", "MAX"), "the sense is not MIN or MAX", Unreadable)
            elif keyword in size:
                size[keyword], count = map(natural, take(2))
                require(sum(size.values()) <= MAX_FORMS, f"more than {MAX_FORMS} variables and rows", Unsupported)
                require(keyword == "CON" or "CON" not in seen, "VAR comes after CON", Unreadable)
                for _ in range(count):
                    cone, item = take(2)
                    require(cone in DUAL, f"the cone {cone[:40]!a} is not linear or second-order", Unsupported)
                    require((cone, natural(item)) != ("QR", 1), "a QR cone has dimension 1", Unreadable)
                    cones += [(cone, natural(item))] if natural(item) else []
                require(sum(d for _, d in cones) == sum(size.values()), "the dimensions do not add up", Unreadable)
            elif keyword == "INT":
                for _ in range(natural(*take(1))):
                    require(natural(*take(1)) < size["VAR"], "an index is out of range", Unreadable)
            elif keyword in axes:
                for _ in range(natural(*take(1)) if axes[keyword] else 1):
                    *indices, value = take(len(axes[keyword]) + 1)
                    place = tuple(map(natural, indices))
                    for index, axis in zip(place, axes[keyword], strict=True):
                        require(index < size[axis], "an index is out of range", Unreadable)
                    require(place not in data[keyword], "a coordinate is repeated", Unreadable)
                    data[keyword][place] = read_decimal(value, any_exponent=True)
            else:
                known = re.fullmatch(r"PSDVAR|PSDCON|(OBJF|D|F|H)COORD|POW\*?CONES", keyword)
                raise (Unsupported if known else Unreadable)(f"{keyword[:40]!a} is not a keyword of an LP or SOCP")
        require("OBJSENSE" in seen, "OBJSENSE is missing", Unreadable)
    except (Unreadable, Unsupported) as error:
        raise type(error)(f"problem, line {at}: {error}") from None
    rows: list[Row] = [{} for _ in range(size["CON"])]
    for (i, j), entry in data["ACOORD"].items():
        rows[i][j] = entry
    c = [data["OBJACOORD"].get((j,), ZERO) for j in range(size["VAR"])]
    b = [data["BCOORD"].get((i,), ZERO) for i in range(size["CON"])]
    return Problem(sense.lower(), data["OBJBCOORD"].get((), ZERO), cones, c, rows, b)


# The file. A shape is a type, a list of one shape, a set of the allowed values, or a dictionary of shapes.

SHRINK = {"block": int, "theta": Fraction, "w": [Fraction]}
CUT = {"y": [Fraction], "mu": [Fraction], "shrinks": [SHRINK]}
HEADER = {"format": {"certsoc-certificate"}, "version": {1}, "claim": str, "digest": str}
STATED = dict.fromkeys(("lower", "upper", "gap", "eps"), Fraction)
CERTIFICATE: Fields = HEADER | STATED | {"x": [Fraction], "y": [Fraction], "ray": [Fraction]}
CERTIFICATE |= {"faces": [[Fraction]], "directions": [[Fraction]], "condition": CERTIFICATE}
CERTIFICATE |= {"ledger": {"method": str, "cuts": [CUT]}}
ENCLOSURES = {"x_enclosure", "y_enclosure", "ray_enclosure"}


def read_shape(value: Any, shape: Any, name: str) -> Any:
    if isinstance(shape, set):
        allowed = any(type(value) is type(option) and value == option for option in shape)
        require(allowed, f"{name} is not {' or '.join(map(str, sorted(shape)))}", Unreadable)
        return value
    json_type = str if shape is Fraction else shape if isinstance(shape, type) else type(shape)
    require(type(value) is json_type, f"{name} has a value of the wrong type", Unreadable)
    if json_type is list:
        return [read_shape(item, shape[0], name) for item in value]
    if json_type is dict:
        require(shape is not CERTIFICATE or not ENCLOSURES & value.keys(), "enclosures are not checked", Unsupported)
        missing, unknown = (HEADER if shape is CERTIFICATE else shape).keys() - value.keys(), value.keys() - shape
        require(not missing, f"{name} lacks {sorted(missing)}", Unreadable)
        require(not unknown, f"{name} has the unknown keys {sorted(unknown)!a}", Unreadable)
        return {key: read_shape(item, shape[key], key) for key, item in value.items()}
    return read_number(value, any_exponent=name in STATED) if shape is Fraction else value


def read_certificate(text: str) -> Fields:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
        require(len(dict(pairs)) == len(pairs), "the certificate repeats a key", Unreadable)
        return dict(pairs)

    try:
        value = json.loads(text, object_pairs_hook=without_repeats, parse_int=integer)
        return read_shape(value, CERTIFICATE, "the certificate")
    except (json.JSONDecodeError, RecursionError) as error:
        raise Unreadable(f"the certificate cannot be read as JSON: {error}") from None


# Points and chains of faces


def check_point(problem: Problem, x: Vector, strictly: bool = False) -> Vector:
    forms, where = problem.forms(x), "strictly inside" if strictly else "in"
    for cone, span in problem.blocks:
        require(lies_in(cone, forms[span], strictly), f"x is not {where} the {cone} block at form {span.start}")
    return forms


def narrow(problem: Problem, face: list[State], vector: Vector, name: str, *, dual: bool) -> list[State]:
    """Require that the vector is admissible for K* (if dual) or K on the face, and return the narrowed face."""
    narrowed: list[State] = []
    for (cone, span), state in zip(problem.blocks, face, strict=True):
        v, reason = vector[span], f"{name} is not admissible on the {cone} block at form {span.start}"
        if state == "whole":
            require(lies_in(DUAL[cone] if dual else cone, v), reason)
            if cone not in IMPROPER and any(v):
                state = "zero" if lies_in(cone, v, strictly=True) else reflect(cone, v)
        elif isinstance(state, list):
            require(dot(state, v) >= 0, reason)
            state = "zero" if dot(state, v) > 0 else state
        narrowed.append(state)
    return narrowed


def check_y(problem: Problem, fields: Fields, c: Vector | None = None) -> Fraction:
    """Require that (c - A'y, y) is admissible for K* on the exposed face, and return b'y."""
    face: list[State] = ["whole"] * len(problem.blocks)
    for number, y in enumerate(fields.get("faces", [])):
        face = narrow(problem, face, problem.multipliers(y), f"face {number}", dual=True)
        require(dot(problem.b, y) <= 0, f"face {number} has b'y > 0")
    narrow(problem, face, problem.multipliers(fields["y"], c), "y", dual=True)
    return dot(problem.b, fields["y"])


# Claims


def check_no_interior(problem: Problem, fields: Fields) -> None:
    product, multipliers = check_y(problem, fields), problem.multipliers(fields["y"])
    require(product <= 0, "b'y > 0")
    nonzero = any(any(multipliers[span]) for cone, span in problem.blocks if cone not in IMPROPER)
    require(product < 0 or nonzero, "b'y = 0, and every multiplier on a proper block is 0")


def check_bounds(problem: Problem, fields: Fields) -> None:
    sign, x_bound, y_bound = (1, "upper", "lower") if problem.sense == "min" else (-1, "lower", "upper")
    require("x" in fields or "y" in fields, "there is neither x nor y")
    require(("x" in fields) == (x_bound in fields), f"x and {x_bound} must come together")
    require(("y" in fields) == (y_bound in fields), f"y and {y_bound} must come together")
    require("y" in fields or "faces" not in fields, "there are faces but no y")
    if "x" in fields:
        check_point(problem, fields["x"])
        proved = dot(problem.cost, fields["x"])
        require(sign * (fields[x_bound] - problem.constant) >= proved, f"x does not prove the {x_bound} bound")
    if "y" in fields:
        proved = -check_y(problem, fields, problem.cost)
        require(sign * (fields[y_bound] - problem.constant) <= proved, f"y does not prove the {y_bound} bound")
    if "gap" in fields:
        lower, upper = fields["lower"], fields["upper"]
        require(upper - lower <= fields["gap"] * max(ONE, abs(lower), abs(upper)), "the bounds exceed the gap")


def check_unbounded(problem: Problem, fields: Fields) -> None:
    forms, slopes = check_point(problem, fields["x"]), []
    face: list[State] = ["whole"] * len(problem.blocks)
    for number, direction in enumerate(fields.get("directions", [])):
        slopes.append(problem.slopes(direction))
        face = narrow(problem, face, slopes[-1], f"direction {number}", dual=False)
        require(dot(problem.cost, direction) <= 0, f"direction {number} makes the objective worse")
    slopes.append(problem.slopes(fields["ray"]))
    narrow(problem, face, slopes[-1], "ray", dual=False)
    require(dot(problem.cost, fields["ray"]) < 0, "ray does not improve the objective")
    for (cone, span), state in zip(problem.blocks, face, strict=True):
        if isinstance(state, list):
            holds = dot(state, forms[span]) > 0 or all(lies_in(cone, slope[span]) for slope in slopes)
            require(holds, f"on the {cone} block at form {span.start}, r'x = 0 and a slope leaves the cone")


def homogeneous_blocks(problem: Problem) -> list[tuple[str, slice]]:
    end = problem.n + problem.m
    return problem.blocks + ([("L+", slice(end, end + 1))] if any(problem.b) else [])


def onto_q(cone: str, v: Vector, *, dual: bool) -> Vector:
    """T^-T v (if dual) or Tv."""
    if cone == "QR":
        p, q = (v[0] / 2, v[1]) if dual else (v[0], v[1] / 2)
        return [p + q, p - q, *v[2:]]
    return [-v[0]] if cone == "L-" else v


def check_ledger(problem: Problem, ledger: Fields) -> list[Vector]:
    """Require the rule for each cut, and return the last state."""
    require(ledger["method"] in ("paper", "general"), "the method of a ledger is paper or general")
    blocks = homogeneous_blocks(problem)
    proper = [(cone, span) for cone, span in blocks if cone not in IMPROPER]
    state = [unit(span.stop - span.start) for _, span in proper]
    for number, cut in enumerate(ledger["cuts"]):
        name, mu, sigma = f"cut {number}", cut["mu"], sum(cut["mu"], ZERO)
        require(len(mu) == len(proper), f"{name}: mu does not have one entry per block")
        require(sigma > 0 and min(mu) >= 0, f"{name}: mu is zero or has a negative entry")
        multipliers = [*problem.multipliers(cut["y"]), -dot(problem.b, cut["y"])]  # Only tau's block reads the last.
        free = (multipliers[span.start] for cone, span in blocks if cone == "F")
        require(not any(free), f"{name}: a multiplier on an F form is not 0")
        t = []
        for i, (cone, span) in enumerate(proper):
            t.append([mu[i] * w + s for w, s in zip(state[i], onto_q(cone, multipliers[span], dual=True), strict=True)])
            require(lies_in("Q", t[i]), f"{name}: t is not in Q on block {i}")
        require(cut["shrinks"], f"{name} has no shrink")
        before = list(state)
        for shrink in cut["shrinks"]:
            k, theta, w = shrink["block"], shrink["theta"], shrink["w"]
            require(0 <= k < len(proper) and len(w) == len(t[k]), f"{name}: a shrink does not fit a block")
            require(0 <= theta <= 1, f"{name}: theta is not between 0 and 1")
            require(lies_in("Q", w, strictly=True), f"{name}: w is not strictly inside Q")
            rest = [(1 - theta) * before[k][j] + theta * t[k][j] / sigma - w[j] for j in range(len(w))]
            require(lies_in("Q", rest), f"{name}: w does not follow from the cut on block {k}")
            enough = det("Q", state[k]) <= Fraction(96, 100) ** 2 * det("Q", w)
            require(enough or ledger["method"] != "paper", f"{name}: block {k} shrinks less than the paper promises")
            state[k] = w
    return state


def condition_program(problem: Problem) -> Problem:
    tau, t = problem.n, problem.n + any(problem.b)  # Columns. Without a tau, b = 0 and its entries drop out.
    forms = [{j: ONE} for j in range(problem.n)]
    forms += [row | {tau: shift} for row, shift in zip(problem.rows, problem.b, strict=True)] + [{tau: ONE}]

    def mapped(cone: str, block: list[Row]) -> list[Row]:
        """T, applied to each column. It changes only the first two rows."""
        head = block[:2]
        columns = {j: onto_q(cone, [row.get(j, ZERO) for row in head], dual=False) for row in head for j in row}
        return [{j: column[i] for j, column in columns.items()} for i in range(len(head))] + block[2:]

    rows = [forms[span.start] for cone, span in problem.blocks if cone == "L="]
    cones, b = [("F", t + 1), ("L=", len(rows))], [ZERO] * len(rows)
    blocks = [mapped(cone, forms[span]) for cone, span in homogeneous_blocks(problem) if cone not in IMPROPER]
    for v in blocks:  # v - e
        rows += v
        b += [-entry for entry in unit(len(v))]
    for v in blocks:  # te - v
        negated = [{j: -entry for j, entry in row.items()} for row in v]
        rows += [negated[0] | {t: ONE}, *negated[1:]]
        b += [ZERO] * len(v)
    cones += [("Q", len(v)) for v in blocks + blocks] + [("L+", 1)]
    return Problem("min", ZERO, cones, [ZERO] * t + [ONE], [*rows, {t: ONE}], [*b, -ONE])


CLAIMS: dict[str, tuple[set[str], set[str]]] = {  # claim: (needs, may have)
    "interior": ({"x"}, {"ledger", "condition"}),
    "no-interior": ({"y"}, {"ledger"}),
    "no-eps-interior": ({"eps", "ledger"}, set()),
    "feasible": ({"x"}, set()),
    "optimal": ({"x", "y", "lower", "upper", "gap"}, {"faces"}),
    "bounds": (set(), {"x", "y", "lower", "upper", "faces"}),
    "infeasible": ({"y"}, {"faces"}),
    "unbounded": ({"x", "ray"}, {"directions"}),
}


def check_certificate(problem: Problem, fields: Fields) -> None:
    fields = {key: value for key, value in fields.items() if value or key not in ("faces", "directions")}
    claim, present = fields["claim"], fields.keys() - HEADER
    require(claim in CLAIMS, f"the claim {claim[:40]!a} is unknown")
    needs, optional = CLAIMS[claim]
    require(needs <= present, f"the claim {claim} needs {sorted(needs - present)}")
    require(present <= needs | optional, f"the claim {claim} cannot have {sorted(present - needs - optional)}")
    require(fields["digest"] == problem.digest(), "the digest is not that of the problem")
    state = check_ledger(problem, fields["ledger"]) if "ledger" in fields else []
    if claim in ("feasible", "interior"):
        check_point(problem, fields["x"], strictly=claim == "interior")
    elif claim == "no-interior":
        check_no_interior(problem, fields)
    elif claim in ("bounds", "optimal"):
        check_bounds(problem, fields)
    elif claim == "infeasible":
        require(check_y(problem, fields) < 0, "b'y is not negative")
    elif claim == "unbounded":
        check_unbounded(problem, fields)
    else:  # no-eps-interior
        require(fields["eps"] > 0, "eps is not positive")
        require(any(fields["eps"] ** 2 * det("Q", w) > 1 for w in state), "no block has eps^2 det(w) > 1")
    if "condition" in fields:
        try:
            require(fields["condition"]["claim"] == "optimal", "the claim is not optimal")
            check_certificate(condition_program(problem), fields["condition"])
        except Invalid as error:
            raise Invalid(f"condition: {error}") from None


def check(problem_text: str, certificate_text: str) -> Verdict:
    """The verdict on a certificate, given the text of a CBF file and that of the JSON file."""
    try:
        check_certificate(read_cbf(problem_text), read_certificate(certificate_text))
    except Invalid as error:
        return Verdict("invalid", str(error))
    except Unreadable as error:
        return Verdict("unreadable", str(error))
    except Unsupported as error:
        return Verdict("unsupported", str(error))
    return Verdict("valid")


def read_file(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read()
        return (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8")
    except (OSError, EOFError, zlib.error, UnicodeDecodeError) as error:
        raise Unreadable(f"{path!a}: {getattr(error, 'strerror', None) or error}") from None


def main(arguments: list[str]) -> int:
    if len(arguments) != 2:
        print("usage: python second_checker.py PROBLEM.cbf CERTIFICATE.json", file=sys.stderr)
        return 2
    try:
        verdict = check(*map(read_file, arguments))
    except Unreadable as error:
        verdict = Verdict("unreadable", str(error))
    except MemoryError:
        verdict = Verdict("unsupported", "out of memory")
    print(": ".join(filter(None, verdict)))
    return verdict.exit_code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
