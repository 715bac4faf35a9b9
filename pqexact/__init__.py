"""Progressive quenching of a Curie-Weiss magnet, in exact rationals, certified balls or symbols.

>>> import pqexact as pq
>>> pq.check_martingale(pq.CurieWeiss(16, q="17/16").quench()).status
'proved'
"""

import typing as _typing
from importlib import import_module as _import_module

from pqexact import symbolic
from pqexact.checks.general import check_hidden_martingale
from pqexact.checks.martingale import check_martingale, check_optional_sampling, defect, doob
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, LimitError, PrecisionError, UndecidedError
from pqexact.laws.law import Law
from pqexact.laws.loading import load
from pqexact.laws.measure import Measure
from pqexact.laws.stopped_law import StoppedLaw
from pqexact.laws.table import Table
from pqexact.limits.budget import get_limits, set_limits
from pqexact.models.curie_weiss.couplings import bimodality_threshold, critical_coupling
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.models.exchangeable.exchangeable import Exchangeable
from pqexact.models.ising.ising import Ising
from pqexact.numbers.ball import Ball
from pqexact.paper.audit import verify
from pqexact.paper.figures import figure
from pqexact.paper.prediction import predict_final
from pqexact.process.chain import Chain
from pqexact.process.kick import Kick
from pqexact.process.process import Process
from pqexact.process.stopping import StoppingRule
from pqexact.process.transfer_matrix import TransferMatrix
from pqexact.sweeps.sweep import SweepError, sweep

__version__ = "0.1.0"

__all__ = [
    "Ball",
    "Chain",
    "CurieWeiss",
    "Exchangeable",
    "InputError",
    "Ising",
    "Kick",
    "Law",
    "LimitError",
    "Measure",
    "PrecisionError",
    "Process",
    "StoppedLaw",
    "StoppingRule",
    "SweepError",
    "Table",
    "TransferMatrix",
    "UndecidedError",
    "Verdict",
    "bimodality_threshold",
    "check_hidden_martingale",
    "check_martingale",
    "check_optional_sampling",
    "critical_coupling",
    "defect",
    "doob",
    "figure",
    "get_limits",
    "load",
    "predict_final",
    "set_limits",
    "sweep",
    "symbolic",
    "verify",
]


if _typing.TYPE_CHECKING:
    from pqexact import strategies as strategies
else:

    def __getattr__(name: str) -> object:
        if name == "strategies":  # on demand, since it imports Hypothesis
            return _import_module("pqexact.strategies")
        raise AttributeError(f"module 'pqexact' has no attribute {name!r}")
