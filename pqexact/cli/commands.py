"""The commands. Each docstring is the command's line in the help."""

from __future__ import annotations

import json
import logging
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from pqexact.cli import chain_report, flag_ranges, notes, pictures, quantities
from pqexact.cli.output import Output, tex_table
from pqexact.errors import InputError, quote
from pqexact.extras import optional
from pqexact.formats import codec, storage
from pqexact.laws import files
from pqexact.markov.markov_chain import MarkovChain
from pqexact.numbers import text
from pqexact.numbers.ball import read_digits
from pqexact.paper import audit
from pqexact.paper.figures import draw_figures
from pqexact.paper.figures.sheet import PICTURES
from pqexact.paper.report import LEGEND, Report, report_csv, report_evidence, report_json
from pqexact.paper.setting import Setting
from pqexact.sweeps import sweep as sweeps


def verify(options: Namespace) -> int:
    """Audit the paper: a computed finding for each statement, or the evidence for one."""
    output = Output(options.output, options.format, can_draw=False)
    N0, only = 256 if options.n0 is None else options.n0, options.ids or None
    report = audit.verify(N0, options.j0, options.T0, q=options.q, digits=options.digits, only=only)
    rows = [["statement", "status", "evidence"], *([f.id, f.status, f.summary] for f in report)]
    output.write(
        table=lambda: report_evidence(report) if only else _overview(report),
        csv=lambda: report_csv(report),
        json=lambda: report_json(report),
        tex=lambda: tex_table(report._title(), rows, right=0),
    )
    return int(not report.ok)


def _overview(report: Report) -> str:
    closing = "Every identity holds." if report.ok else "AN IDENTITY FAILS OR IS UNDECIDED."
    hint = "For a statement and its evidence: pqexact verify ID"
    return f"{report!r}\n\n{LEGEND}\n\n{closing} {hint}"


def law(options: Namespace) -> int:
    """The law of the magnetization at one stage, kicked or not."""
    output, kicks = Output(options.output, options.format), options.kick or []
    names = "n0", "j0", "q", "h", "r", "arithmetic", "digits"
    model = quantities.read_model(**{name: getattr(options, name) for name in names})
    process = model.quench(*map(quantities.read_kick, kicks))
    result = process.law(options.stage)
    heading = f"{process._dynamics!r}\n{result._title()}"

    def rows() -> list[list[str]]:
        masses = ([str(M), text.in_table(mass, result.digits)] for M, mass in result.items())
        return [["M", "probability"], *masses]

    output.write(
        list(notes.on_fields(kicks, options.h, options.r)),
        lambda: pictures.of_a_law(result, heading),
        table=lambda: f"{heading}\n{text.table(rows())}",
        csv=result._csv,
        json=lambda: files.to_text(result._stored()),
        tex=lambda: tex_table(heading, rows()),
    )
    return 0


def figures(options: Namespace) -> int:
    """Draw the paper's figures as PNG, PDF and SVG, with their data as CSV."""
    N0 = 256 if options.n0 is None else options.n0
    setting = Setting(N0, options.j0, options.T0, options.q, options.digits)
    formats = [options.format] if options.format else PICTURES
    written = draw_figures(setting, options.output, options.numbers, formats)
    print(f"Computed in {setting.model._system}:", *written, sep="\n")
    return 0


def chain(options: Namespace) -> int:
    """The classes, the stationary law and a passage of the Markov chain in a file."""
    output, digits = Output(options.output, options.format, can_draw=False), options.digits
    how = {name: getattr(options, name) for name in ("normalize", "rates", "form")}
    try:
        markov = MarkovChain.read(options.file, None, options.arithmetic, digits, **how)
    except InputError as error:  # its remedies are written for Python
        message = re.sub(r"\b(normalize|rates)=True", r"--\1", str(error))
        raise InputError(re.sub(r"\bform='(\w+)'", r"--form \1", message)) from None
    facts = list(chain_report.facts(markov, options.start, options.until))
    heading = f"{options.file}: {len(markov.states)} states, {markov._system}"

    def rows(whole: bool = False) -> list[list[str]]:
        cells = (fact.cells(markov.digits, whole=whole) for fact in facts)
        return [["quantity", "state", "value"], *cells]

    def document() -> str:
        names, *cells = rows(whole=True)
        about = {"format": "pqexact.chain-report", "version": 1, "arithmetic": markov.arithmetic}
        found = [dict(zip(names, row, strict=True)) for row in cells]
        return json.dumps(about | {"facts": found}, indent=1)

    output.write(
        table=lambda: f"{heading}\n{text.table(rows(), right=0)}",
        csv=lambda: storage.csv_text(rows(whole=True)),
        json=document,
        tex=lambda: tex_table(heading, rows(), right=0),
    )
    return 0


def sweep(options: Namespace) -> int:
    """One quantity for every combination of the values given."""
    output, digits = Output(options.output, options.format), read_digits(options.digits)
    if (
        output.path
        and options.store
        and output.path.resolve() == storage.read_path(options.store).resolve()
    ):
        raise InputError("--output would replace the store. Give it another file.")
    # A store knows a point by these names and by the text of its values.
    axes = {
        name: [value for word in words for value in flag_ranges.expand(word, f"--{name}")]
        for name in ("n0", "j0", "q", "h", "r", "stage", "m", "kick")
        if (words := getattr(options, name))
    }
    grid = axes | {"quantity": options.quantity, "arithmetic": options.arithmetic, "digits": digits}
    points = sweeps.grid_points(grid)
    for point in points:
        quantities.prepare(**point)

    failures = []
    with _executor(options.scheduler) as executor:
        how = {"workers": options.workers, "task_id": "pqexact sweep"}
        try:
            results = sweeps.sweep(quantities.compute, grid, executor, options.store, **how)
        except sweeps.SweepError as error:
            results, failures = error.results, error.failures
    done = [(point, x) for point, x in zip(points, results, strict=True) if x is not None]

    rows = [[*axes, options.quantity, "arithmetic", "digits"]]
    for point, value in done:
        kind = text.arithmetic_of(value)
        shown = [text.whole(value, digits), kind, "exact" if kind == "rational" else str(digits)]
        rows.append([*(point[name] for name in axes), *shown])
    short = [
        [*row[:-3], text.in_table(x, digits), *row[-2:]]
        for row, (_, x) in zip(rows[1:], done, strict=True)
    ]
    records = [{"point": point, "result": codec.annotated(x, digits)} for point, x in done]
    document = {"format": "pqexact.sweep-results", "version": 1, "results": records}
    output.write(
        list(notes.on_a_sweep(axes, options.quantity, [value for _, value in done])),
        lambda: pictures.of_a_sweep(axes, options.quantity, done, digits),
        table=lambda: text.table([rows[0], *short], right=len(axes)),
        csv=lambda: storage.csv_text(rows),
        json=lambda: json.dumps(document, indent=1),
        tex=lambda: tex_table("", [rows[0], *short], right=len(axes)),
    )
    for failure in failures:
        print(f"pqexact: failed at {failure}", file=sys.stderr)
    return int(bool(failures))


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    distributed = optional("distributed", "dask")
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client: Any = distributed.Client(address, timeout=10)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {quote(address)} does not answer. Start one with `dask scheduler`, and "
            "give the address that it prints."
        ) from error
    with client:
        yield client.get_executor()
