"""The command line. A command's module is imported only when the command runs, which keeps start-up short."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from typing import Any

import click

from certsoc import __version__
from certsoc.errors import InputError, InputWarning

_MODULES = {
    "interior": "search",
    "solve": "search",
    "check": "check",
    "certify": "search",
    "export": "export",
    "generate": "generate",
    "study": "study",
    "report": "report",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name not in _MODULES:
            return None
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
            try:
                return super().invoke(ctx)
            except InputError as error:
                click.echo(f"error: {error}", err=True)
                sys.exit(2)
            except MemoryError:
                click.echo("error: this needs more memory than the computer has", err=True)
                sys.exit(2)
            except KeyboardInterrupt:
                click.echo("interrupted", err=True)
                sys.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="certsoc")
def main() -> None:
    """Proved answers for linear and second-order cone programs, in CBF, MPS or SeDuMi files.

    Exit codes: 0 proved, valid or confirmed; 1 invalid or refuted; 2 bad usage or input; 3 undecided or approximate.
    """
    # The matrices here are too small to gain from BLAS threads, which slow everything on a busy computer.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
