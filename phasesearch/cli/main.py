"""The `phasesearch` command: finds subcommands without importing them, and turns errors into exit codes."""

import atexit
import gc
import importlib
import io
import json
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

import click

from phasesearch.errors import DISK_FULL, InputError, SolverError, StrategyError
from phasesearch.jobs.interruption import sigterm_as_ctrl_c
from phasesearch.process_state import collect_garbage_seldom

# Each command lives in phasesearch.cli.<name>. Its summary stands here so that --help imports none of them.
_SUMMARIES = {
    "solve": "Find the excitations that meet a mask with the least ripple, or the most gain.",
    "check": "Measure anyone's excitations against a problem.",
    "problems": "List the built-in problems and the suites.",
    "init": "Copy a built-in problem out to edit.",
    "bound": "Prove a lower bound on the ripple.",
    "tradeoff": "Trace the ripple against the dynamic range ratio.",
    "factorise": "Design an equispaced line by spectral factorisation.",
    "quantise": "Fit excitations to phase shifters and attenuators.",
    "inspect": "Show what is read from a pattern or layout file.",
    "compare": "Compare strategies over problems and seeds.",
    "tables": "Show a comparison's results, finished or not.",
    "runs": "List, filter and sort run folders.",
    "resume": "Continue a run, or continue and extend a comparison.",
    "export": "Write a run or a comparison in another tool's format.",
}
_EXIT_CODES = (
    "Exit status: 0 the mask holds, 1 it does not, 2 bad input, 3 a solver or internal failure, 130 interrupted."
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _SUMMARIES:
            return importlib.import_module(f"phasesearch.cli.{cmd_name}").command
        if ctx.resilient_parsing:
            return None
        from phasesearch.files.suggest import nearest_hint

        raise click.UsageError(f"there is no command {cmd_name!r}; {nearest_hint(cmd_name, _SUMMARIES)}", ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]}, epilog=_EXIT_CODES)
@click.version_option(package_name="phasesearch")
def _group() -> None:
    """Least-ripple excitations for any fixed antenna array under a power mask.

    To start, try: phasesearch solve flat-13-narrow
    """


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Runs a command and exits with its status. A command returns nothing, or its status, or exits itself."""
    args = sys.argv[1:] if args is None else list(args)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the console cannot show must not end a run
    collect_garbage_seldom()
    status = _run(args)
    atexit.register(gc.freeze)  # A last search for garbage would take tenths of a second.
    sys.exit(status)


def _run(args: list[str]) -> int:
    def fail(status: int, kind: str, message: str) -> int:
        click.echo(f"error: {message}", err=True)
        if "--json" in args:
            click.echo(json.dumps({"error": kind, "message": message}))
        return status

    try:
        with sigterm_as_ctrl_c():
            status = _group.main(args, "phasesearch", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.ClickException as error:
        message = _about_option(error) if isinstance(error, click.NoSuchOption) else error.format_message()
        context = getattr(error, "ctx", None)
        return fail(2, "input", message + (f" (see {context.command_path} --help)" if context else ""))
    except InputError as error:
        if isinstance(error, StrategyError) and os.environ.get("PHASESEARCH_TRACEBACK"):
            traceback.print_exception(error.__cause__ or error)
        notes = getattr(error, "__notes__", ()) if isinstance(error, StrategyError) else ()
        return fail(2, "input", "\n".join([str(error), *notes]))
    except SolverError as error:
        return fail(3, "solver", str(error))
    except (click.Abort, KeyboardInterrupt) as error:
        if isinstance(error.__cause__, EOFError):  # click takes any EOFError for a closed prompt
            return fail(3, "internal", f"internal failure: {error.__cause__!r}")
        return fail(130, "interrupted", _about_interruption(error.__cause__ or error))
    except MemoryError:
        return fail(3, "internal", "out of memory; use fewer --workers, or a smaller array")
    except Exception as error:
        if os.environ.get("PHASESEARCH_TRACEBACK"):
            traceback.print_exc()
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            return fail(2, "input", f"cannot write {error.filename or 'the output'}: the disk is full; free some space")
        if isinstance(error, OSError) and error.filename is not None:
            return fail(2, "input", f"{error.filename}: {error.strerror}")
        return fail(3, "internal", f"internal failure: {error!r} (set PHASESEARCH_TRACEBACK=1 to see where)")
    return status if isinstance(status, int) else 0


def _about_option(error: click.NoSuchOption) -> str:
    """Click's own hints reach too far."""
    from phasesearch.files.suggest import near_miss

    flags = [flag for each in error.ctx.command.params for flag in each.opts] if error.ctx else []
    near = near_miss(error.option_name.lstrip("-"), [flag[2:] for flag in flags if flag.startswith("--")])
    return f"there is no option {error.option_name}" + f"; did you mean --{near}?" * bool(near)


def _about_interruption(error: BaseException) -> str:
    """Its cause, which Ctrl-C does not give, and its note of how to go on."""
    return "\n".join([f"interrupted: {error}" if str(error) else "interrupted", *getattr(error, "__notes__", ())])
