"""The command line. A command's module is imported only when the command runs, which keeps start-up short."""

import atexit
import gc
import importlib
import io
import os
import sys
import traceback
import warnings
from contextlib import suppress
from typing import Any, NoReturn

import click

from certsoc import __version__
from certsoc.errors import InputError, InputWarning, printable

_MODULES = {"interior": "search", "solve": "search", "check": "check", "certify": "search"}
_MODULES |= {"show": "check", "export": "check", "generate": "study", "study": "study", "report": "study"}


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        # The matrices here are too small to gain from BLAS threads, which slow everything on a busy computer. A BLAS
        # reads these as NumPy loads, which no command has made it do yet.
        for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(name, "1")
        atexit.register(gc.freeze)  # a last search for cycles would take a tenth of a short run
        return super().main(*args, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name not in _MODULES:
            return None
        gc.disable()  # imports make many objects, and hardly any garbage
        try:
            return getattr(importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}"), cmd_name)
        finally:
            gc.enable()

    def invoke(self, ctx: click.Context) -> Any:
        _prepare_streams()
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
            try:
                return super().invoke(ctx)
            except (click.ClickException, click.exceptions.Exit):
                raise
            except BrokenPipeError:
                _stop(141)
            except (InputError, OSError) as error:
                _stop(2, printable(f"error: {error}"))
            except MemoryError:
                _stop(2, "error: this needs more memory than the computer has")
            except KeyboardInterrupt:
                _stop(130, "interrupted")
            except Exception:  # Python would exit with 1, which a script reads as invalid or refuted
                _stop(2, f"{traceback.format_exc()}error: this is a defect in certsoc; nothing was proved or disproved")


def _prepare_streams() -> None:
    """A stream may be closed, or in a code page that lacks the letters of a name."""
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, open(os.devnull, "w", errors="ignore"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _stop(code: int, message: str | None = None) -> NoReturn:
    if message:
        with suppress(OSError):
            click.echo(message, err=True)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, and then change the code
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)


def _version(ctx: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked:
        from certsoc.numerics import kernels

        try:
            click.echo(f"certsoc, version {__version__}\n{kernels.description()}")
        except InputError as error:
            _stop(2, f"error: {error}")
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version", is_flag=True, is_eager=True, expose_value=False, callback=_version, help="Show the version and exit."
)
def main() -> None:
    """Proved answers for linear, quadratic and conic programs, in LP, MPS, CBF, SDPA or MAT files.

    Exit codes: 0 proved, valid or confirmed; 1 invalid or refuted; 2 bad usage or input; 3 undecided or approximate.
    """
