"""What `certsoc report` draws: page.py lays out the page, and the others make its figures."""

from certsoc.errors import InputError

try:
    import matplotlib  # noqa: F401
except ImportError:
    raise InputError("a report needs matplotlib: pip install 'certsoc[plot]'") from None
