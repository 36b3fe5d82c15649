"""CPLEX's XML solution files."""

from xml.parsers import expat

from certsoc.errors import InputError
from certsoc.limits import enforce
from certsoc.solutions.formats.listing import Entry, Listing, claimed_value, entry, status_of

SIGNATURE = r"\A\s*<[?!A-Za-z]"


class _Handler:
    """Keeps the first solution of the file, which in a pool is the incumbent."""

    def __init__(self, parser: expat.XMLParserType) -> None:
        self.parser = parser
        self.depth = self.solutions = 0
        self.header: dict[str, str] = {}
        self.x: list[Entry] = []
        self.prices: list[Entry] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > 4:
            enforce("nesting", self.depth, "the nesting depth")
        self.solutions += tag == "CPLEXSolution"
        if self.solutions != 1:
            return
        line = self.parser.CurrentLineNumber
        if tag == "header":
            self.header = attributes
        elif tag == "variable":
            if "value" not in attributes:
                raise InputError("a variable has no value", line=line)
            self.x.append(entry(attributes.get("name"), attributes["value"], line))
        elif tag == "constraint" and "dual" in attributes:
            self.prices.append(entry(attributes.get("name"), attributes["dual"], line))

    def end(self, tag: str) -> None:
        self.depth -= 1

    def refuse_doctype(self, *declaration: object) -> None:
        raise InputError("the XML has a DOCTYPE, and entities are never expanded", line=self.parser.CurrentLineNumber)


def read(text: str, variables: int, *, all_integer: bool) -> Listing:
    parser = expat.ParserCreate()
    found = _Handler(parser)
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.StartDoctypeDeclHandler = found.refuse_doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML: {expat.ErrorString(error.code)}", line=error.lineno) from None
    if not found.solutions:
        raise InputError("is XML, but holds no CPLEXSolution")
    header, level = found.header, found.header.get("writeLevel")
    listing = Listing("CPLEX", status_of(header.get("solutionStatusString", ""), ray_only=True))
    if listing.status in (None, "optimal"):
        if level in ("2", "4") and len(found.x) < variables and not all_integer:
            raise InputError(f"its writeLevel of {level} leaves out the continuous variables; write it with level 1")
        listing.objective = claimed_value(header.get("objectiveValue"))
        listing.x = found.x
        if listing.status == "optimal" or header.get("dualFeasible") != "0":
            listing.prices = found.prices or None
    if level in ("3", "4"):
        listing.omits = "zeros"
    if found.solutions > 1:
        listing.notes.append(f"only the first of the {found.solutions} solutions in the file is read")
    return listing
