import sys
import time
from typing import Annotated

from typer import Argument, Exit, Option

from metrolab.cli import _options as o
from metrolab.errors import InputError


def reproduce(
    notebooks: Annotated[
        list[str] | None,
        Argument(
            metavar="[NOTEBOOK]... [-p NAME VALUE]...",
            help="Names, such as fournier, or .ipynb files; by default all. -p sets a notebook's parameter.",
        ),
    ] = None,
    scale: Annotated[str, Option(metavar="quick|full", help="quick writes under build/.")] = "full",
    keep_runs: Annotated[bool, Option("--keep-runs", help="Keep the finished runs, to reuse them next time.")] = False,
) -> None:
    """Run the papers' notebooks, and write figures/ and reports/.

    An interrupted study resumes from its finished runs.
    """
    from metrolab import notebooks as runner

    if scale not in ("quick", "full"):
        raise InputError(f"--scale is {scale!r}. Choose quick or full.")
    names, parameters = _split(notebooks or [])
    paths = [runner.find(name) for name in names] or runner.studies()
    plans = runner.share_out(o.values(parameters), paths)
    failed = False
    for path, own in plans.items():
        started_s = time.perf_counter()
        try:
            report = runner.reproduce(path, scale, own, keep_runs)
            print(f"{report} ({time.perf_counter() - started_s:.0f} s)")
        except runner.NotebookError as error:
            failed = True
            print(f"Error: {error}", file=sys.stderr)
    if failed:
        raise Exit(1)


def _split(words: list[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """Typer has no repeatable option with two values, so -p arrives among the arguments."""
    names, parameters = [], []
    while words:
        if words[0] in ("-p", "--parameter") and len(words) >= 3:
            parameters.append((words[1], words[2]))
            words = words[3:]
        elif words[0].startswith("-"):
            raise InputError(f"Cannot use {' '.join(words[:3])!r}. Set a parameter with -p NAME VALUE.")
        else:
            names.append(words[0])
            words = words[1:]
    return names, parameters
