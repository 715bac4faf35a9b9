"""The command's flags and help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

from pqexact import __version__
from pqexact.arithmetic.system import NAMES
from pqexact.cli import commands, quantities
from pqexact.cli.output import FORMATS
from pqexact.errors import InputError
from pqexact.markov.matrix_files import FORMS
from pqexact.paper.figures.sheet import PICTURES

EXAMPLES = {
    "verify": """\
  pqexact verify                             the paper's magnet, in certified balls
  pqexact verify scatter                     one finding, with its evidence
  pqexact verify --n0 12 --q 13/12           a small magnet, in exact rationals
  pqexact verify martingale doob --n0 64 --output findings.json
""",
    "law": """\
  pqexact law --n0 6 --q 5/4 --kick 3:r=2    exact, with a finite kick
  pqexact law --kick 16:0.5 --output law.png     a kick of strength 0.5, as a picture
  pqexact law --h 0.01 --digits 20 --output law.csv     a standing field
  pqexact law --n0 8 --digits 4 --output law.tex     a table for LaTeX
""",
    "figures": """\
  pqexact figures 4 --output thesis --format pdf     figure 4, for the paper's magnet
  pqexact figures --n0 32 --T0 4 --format svg        all of them, into the folder figures/
""",
    "sweep": """\
  pqexact sweep --n0 64 128 256 --j0 critical --kick 1 4 16 --store means.jsonl
  pqexact sweep --n0 64 --j0 0.8..1.2..0.2 --kick 1..8 --output means.pdf
  pqexact sweep --quantity susceptibility --n0 1e3..1e9..x100 --j0 1
  pqexact sweep --quantity variance --n0 32..256..x2 --scheduler tcp://HOST:8786
""",
    "chain": """\
  pqexact chain weather.csv                  its classes and its stationary law
  pqexact chain weather.csv --start sun --until snow     the passage from sun to snow
  pqexact chain weather.csv --arithmetic ball --digits 4 --output weather.tex
""",
}
_KICK_FLAGS = "--kick", "--T0", "--t0"
_RANGES = """\
Each flag that describes the magnet takes several values, or ranges with both ends included:
  1..16    0.5..1.5..0.25    64..1024..x2    --kick 1..16:0.5    --kick 16:0..2..0.5

"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **options)
        # argparse knows -1.5 for a number, but not -1/2, -1e-3 or -inf.
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parser() -> argparse.ArgumentParser:
    root = _Parser(
        prog="pqexact",
        description="Progressive quenching of a Curie-Weiss magnet, with every digit true.",
        epilog="examples:\n" + "".join(text.splitlines(True)[0] for text in EXAMPLES.values()),
    )
    root.add_argument("--version", action="version", version=f"pqexact {__version__}")
    subparsers = root.add_subparsers(dest="command", required=True)

    def command(run: Callable[[argparse.Namespace], int], **many: Any) -> argparse.ArgumentParser:
        name = run.__name__
        epilog = f"{_RANGES if many else ''}examples:\n{EXAMPLES[name]}"
        sub = subparsers.add_parser(name, help=run.__doc__, description=run.__doc__, epilog=epilog)
        sub.set_defaults(run=run)
        if run is not commands.chain:
            sub.add_argument("--n0", "--N0", help="the number of spins (default: 256)", **many)
            sub.add_argument("--j0", help="the coupling, or 'critical' (the default)", **many)
            sub.add_argument("--q", help="exp(j0/N0) in place of j0, for exact rationals", **many)
        sub.add_argument("--digits", default="50", help="significant digits (default: 50)")
        if run is commands.figures:
            sub.add_argument("--output", default="figures", metavar="DIR", help="default: figures")
            sub.add_argument("--format", choices=PICTURES, help="default: all three")
        else:
            formats = "default: by the output's extension, or else table"
            sub.add_argument("--format", choices=FORMATS, help=formats)
            pictures = "; .png, .pdf or .svg draws a picture" * (name in ("law", "sweep"))
            destination = f"default: the standard output{pictures}"
            sub.add_argument("--output", metavar="FILE", help=destination)
        if run is commands.chain:
            return sub
        if run in (commands.verify, commands.figures):
            kick = "the spin that is kicked (default: 16)"
            sub.add_argument(*_KICK_FLAGS, "--stage", dest="T0", help=kick)
            return sub
        sub.add_argument("--h", help="a standing field, which is on at every stage", **many)
        sub.add_argument("--r", help="exp(h) in place of h", **many)
        sub.add_argument("--stage", metavar="T", help="default: N0 for a law, 0 for a site", **many)
        kick = "a field while spin T0 is fixed: infinite, or T0:h, or T0:r=R"
        sub.add_argument(*_KICK_FLAGS, metavar="T0[:h]", help=kick, nargs="+", action="extend")
        sub.add_argument("--arithmetic", choices=NAMES[:3], help="default: by the inputs")
        return sub

    findings = "findings to show with their evidence (default: a table of all)"
    command(commands.verify).add_argument("ids", nargs="*", metavar="ID", help=findings)
    command(commands.law)
    command(commands.figures).add_argument("numbers", nargs="*", metavar="N", help="default: all")
    sweep = command(commands.sweep, nargs="+", action="extend")
    sweep.add_argument("--m", nargs="+", action="extend", help="M, for a site (default: 0 or 1)")
    names = quantities.NAMES
    listed = f"{', '.join(names)} (default: mean)"
    sweep.add_argument("--quantity", choices=names, default="mean", metavar="NAME", help=listed)
    sweep.add_argument("--store", metavar="FILE", help="keep finished points here, and resume")
    sweep.add_argument("--workers", help="processes (default: one for each core)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    _add_flags_of_a_chain(command(commands.chain))
    return root


def _add_flags_of_a_chain(chain: argparse.ArgumentParser) -> None:
    chain.add_argument("file", metavar="FILE", help='a matrix, or lines of "from to probability"')
    chain.add_argument("--start", metavar="STATE", help="the state at time 0")
    chain.add_argument("--until", metavar="STATE", nargs="+", action="extend", help="the target")
    chain.add_argument("--rates", action="store_true", help="the numbers are rates")
    chain.add_argument("--normalize", action="store_true", help="rescale each row to sum to 1")
    chain.add_argument("--form", choices=FORMS, help="for a file that could be of either")
    chain.add_argument("--arithmetic", choices=NAMES[:3], help="default: rational")
