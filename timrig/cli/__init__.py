"""The `timrig` command: arguments in, text and an exit status out."""

import errno
import io
import sys
from typing import Annotated, Any, NoReturn

import typer

from ..errors import InputError, NotSafe, RunAborted, TimrigError
from ..version import __version__
from . import bench_commands, file_commands, fit_commands, model_command, run_commands, table_commands, window_commands
from .options import Exit

# Plain help, and imports inside the commands, keep `timrig --help` quick.
app = typer.Typer(
    help="Runs an ASTM D5470 meter-bar bench for thermal interface materials.\n\n"
    "Start with `timrig demo`. Add --debug anywhere for tracebacks.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run_commands.demo,
    file_commands.init,
    bench_commands.check,
    run_commands.run,
    run_commands.resume,
    bench_commands.safe,
    window_commands.gui,
    file_commands.show,
    window_commands.replay,
    file_commands.reanalyse,
    table_commands.reduce,
    table_commands.calibrate,
    fit_commands.export,
    fit_commands.report,
    model_command.model,
):
    app.command()(command)
app.command("import")(table_commands.import_)
fit = typer.Typer(help="Material properties, from runs or tables.", no_args_is_help=True, rich_markup_mode=None)
for kind in (fit_commands.thickness, fit_commands.bulk, fit_commands.contact):
    fit.command()(kind)
app.add_typer(fit, name="fit")
sim = typer.Typer(help="The simulated bench.", no_args_is_help=True, rich_markup_mode=None)
sim.command()(bench_commands.serve)
app.add_typer(sim, name="sim")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"timrig {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


class _Forgiving(io.FileIO):
    """Drops what nobody reads any more, so that a closed pipe changes neither a run nor its exit status."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL):
                raise
            return len(data)


def _outlive_the_readers() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        is_windows_console = sys.platform == "win32" and stream and stream.isatty()
        if stream and stream is getattr(sys, f"__{name}__") and not is_windows_console:
            forgiving = io.BufferedWriter(_Forgiving(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(forgiving, stream.encoding, line_buffering=True))


def main() -> NoReturn:
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    if arguments and arguments[0] in ("demo", "run", "resume", "safe", "calibrate"):
        _outlive_the_readers()
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may have no µ or Ω.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="timrig")
    except Exception as error:
        if "--debug" in sys.argv:
            import traceback

            traceback.print_exc()
        sys.exit(_report(error))
    sys.exit(Exit.DONE)


def _report(error: Exception) -> int:
    from .output import say

    if isinstance(error, NotSafe):
        say(f"\a{'!' * 78}\n{error}\n{'!' * 78}")
        return Exit.NOT_SAFE
    if isinstance(error, RunAborted):
        say(f"Stopped: {error}")
        return Exit.STOPPED
    if isinstance(error, TimrigError):
        say(f"Error: {error}")
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.STOPPED
    say(f"Internal error: {error!r}. Run again with --debug for the details.")
    return Exit.INTERNAL_ERROR
