"""A second checker for certsoc certificates. It follows docs/certificates.md and shares no code with certsoc.

    python second_checker.py PROBLEM.cbf CERTIFICATE.json

It needs only Python 3.11 and the folder referee/, and either file may be gzipped. It prints `valid` (exit code 0),
`invalid` and the reason (1), or `unreadable` or `unsupported` and the cause (2). Enclosures and robust certificates are
unsupported. All arithmetic is exact. From Python, call `check(problem_text, certificate_text)`.
"""

import gzip
import sys
import zlib
from pathlib import Path
from typing import Literal, NamedTuple

sys.path.append(str(Path(__file__).resolve().parent))  # `python -I` leaves it out

from referee.cbf import read_cbf
from referee.certificate import check_certificate
from referee.document import read_certificate
from referee.exact import Invalid, Unreadable, Unsupported
from referee.problem import Problem
from referee.quadratics import with_quadratics


class Verdict(NamedTuple):
    status: Literal["valid", "invalid", "unreadable", "unsupported"]
    reason: str = ""

    @property
    def exit_code(self) -> int:
        return {"valid": 0, "invalid": 1}.get(self.status, 2)


def check(problem: str | Problem, certificate_text: str) -> Verdict:
    """The verdict on the text of a JSON file. The problem is the text of a CBF file, or what CBF cannot hold."""
    try:
        stated, fields = read_cbf(problem) if isinstance(problem, str) else problem, read_certificate(certificate_text)
        if isinstance(problem, str) and fields["digest"] != stated.digest():
            stated = with_quadratics(stated, problem)
        check_certificate(stated, fields)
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
