"""The options that every family of `isowrap gen` has, and the run that they ask for."""

import functools
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import Any

import click

from isowrap._cli import options
from isowrap._cli.gen.output import Encoder, ResumableFile, StreamOutput
from isowrap._cli.output import destination, is_watched, remark, say, say_json
from isowrap._formats.io import compression
from isowrap._runtime import jit
from isowrap.errors import InputError, IsowrapError
from isowrap.generate import Search, Verification
from isowrap.generate._search.plan import Plan, Tally, Task
from isowrap.generate._search.running import Output, run
from isowrap.generate._search.search import plan_of, verification

# A run that ends sooner needs no progress bar and no advice.
_BRIEF = 0.5


def _part(_context: click.Context, _: click.Parameter, text: str | None) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", "0/1" if text is None else text.strip())
    if match is None:
        raise click.BadParameter(f"expected I/K, such as 0/4, not {text!r}")
    return int(match[1]), int(match[2])


_OPTIONS = (
    click.option("--count", is_flag=True, help="Print the number of objects."),
    click.option(
        "--verify", is_flag=True, help="Check against a count of labeled objects; else exit 1."
    ),
    options.output_option,
    click.option("--to", "--format", "format", metavar="NAME", help="The format of the objects."),
    options.json_option,
    options.backend_option,
    options.jobs_option,
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--part", metavar="I/K", callback=_part, help="Only part I of K, from 0."),
    click.option("--journal", metavar="FILE", help="Record progress here, and resume from it."),
    click.option("--progress/--no-progress", default=None, help="[default: on a terminal]"),
)


@dataclass
class _Request:
    count: bool
    verify: bool
    output: str | None
    format: str | None
    as_json: bool
    jobs: int
    scheduler: str | None
    part: tuple[int, int]
    journal: str | None
    progress: bool | None

    @property
    def to_file(self) -> bool:
        return self.output not in (None, "-")

    @property
    def lists_objects(self) -> bool:
        return self.to_file or not (self.count or self.verify)


def search_options(function: Callable[..., Search[Any]]) -> Callable[..., None]:
    """Turn a function that gives a search into one that runs it as the options say."""

    @functools.wraps(function)
    def command(**values: Any) -> None:
        request = _Request(**{field.name: values.pop(field.name) for field in fields(_Request)})
        _carry_out(function(**values).part(*request.part), request)

    # Click lists options in the reverse of this order, and the family's own should lead.
    own = vars(command).pop("__click_params__", [])
    for option in reversed(_OPTIONS):
        option(command)
    vars(command)["__click_params__"] += own
    return command


def _carry_out(search: Search[Any], request: _Request) -> None:
    began = time.monotonic()
    with _advice():
        if request.verify:
            outcome = verification(plan_of(search), lambda plan: _totals(plan, request))
            _report(outcome, request)
            count = outcome.count
        else:
            count = _totals(plan_of(search), request).objects
    if request.count and not request.verify:
        say_json({"count": count}) if request.as_json else say(count)
    remark(f"{count:,} generated in {time.monotonic() - began:.2f} s")


def _totals(plan: Plan, request: _Request) -> Tally:
    with ExitStack() as stack:
        encoder = _encoder(request) if request.lists_objects else None
        if encoder and encoder.needs_all_at_once:
            return _write_at_once(plan, request, encoder)
        output: Output | None = None
        if encoder and request.journal:
            if request.output is None or not request.to_file:
                raise InputError("--journal needs --count, --verify or --output FILE to resume")
            output = stack.enter_context(ResumableFile(request.output, request.journal))
        elif encoder:
            output = StreamOutput(stack.enter_context(destination(request.output)))
        client = stack.enter_context(_client(request.scheduler)) if request.scheduler else None
        progress, delay = bool(request.progress), 0.0
        if request.progress is None:
            fills_screen = request.lists_objects and not request.to_file and sys.stdout.isatty()
            progress, delay = is_watched() and not fills_screen, _BRIEF
        task = Task(request.verify)
        if encoder:
            task = Task(request.verify, encoder, encoder.format, encoder.compression)
        return run(plan, task, request.jobs, client, request.journal, progress, output, delay)


def _encoder(request: _Request) -> Encoder:
    name, stated = request.output or "", request.format
    if stated is None and request.as_json and not (request.count or request.verify):
        stated = "json"
    format = None
    if stated is not None or request.to_file:  # a plain run need not load the writers
        from isowrap._formats.writing import format_for

        format = format_for(name, stated)
    return Encoder(format, compression.by_name(name) if request.journal else None)


def _write_at_once(plan: Plan, request: _Request, encoder: Encoder) -> Tally:
    if request.jobs > 1 or request.scheduler or request.journal or request.verify:
        raise InputError(
            f"{encoder.format} is written all at once, so it does not go with --jobs, "
            "--scheduler, --journal or --verify"
        )
    objects = list(plan.objects())
    with destination(request.output) as stream:
        stream.write(encoder.of_objects(objects))
    return Tally(objects=len(objects))


def _report(outcome: Verification, request: _Request) -> None:
    if request.as_json:
        say_json({"ok": outcome.ok, **vars(outcome)})
    elif request.count:
        if outcome.count is not None:
            say(outcome.count)
        click.echo(outcome, err=True)
    else:
        say(outcome)
    if not outcome.ok:
        raise click.exceptions.Exit(1)


@contextmanager
def _advice() -> Iterator[None]:
    """Tell of Numba once, if it is missing and the search takes a while."""
    text = "isowrap: for a hundred times the speed, install Numba: pip install 'isowrap[fast]'"
    timer = threading.Timer(_BRIEF, click.echo, [text], {"err": True})
    if not jit.installed():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _client(address: str) -> Any:
    import logging

    try:
        from distributed import Client
    except ImportError:
        raise IsowrapError("--scheduler needs Dask: pip install 'isowrap[cluster]'") from None
    # It would log a traceback for a lost scheduler, which the pool reports in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise IsowrapError(f"no Dask scheduler answers at {address}: {error}") from None
