"""Progressive quenching of a Curie-Weiss magnet, in exact rationals, certified balls or symbols.

>>> import pqexact as pq
>>> pq.check_martingale(pq.CurieWeiss(16, q="17/16").quench()).status
'proved'
"""

import typing as _typing
from importlib import import_module as _import_module

from pqexact import symbolic
from pqexact.checks.derivation import Derivation, ProofStep
from pqexact.checks.general import HiddenMartingale, check_hidden_martingale
from pqexact.checks.martingale import (
    Decomposition,
    check_martingale,
    check_optional_sampling,
    check_submartingale,
    check_supermartingale,
    defect,
    doob,
)
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, LimitError, PrecisionError, UndecidedError
from pqexact.laws.law import Law
from pqexact.laws.loading import load
from pqexact.laws.measure import Measure
from pqexact.laws.stopped_law import StoppedLaw
from pqexact.laws.table import Table
from pqexact.limits.budget import get_limits, set_limits
from pqexact.markov.communicating_class import CommunicatingClass
from pqexact.markov.markov_chain import MarkovChain
from pqexact.markov.passage import Passage
from pqexact.markov.transition_matrix import TransitionMatrix
from pqexact.models.curie_weiss.couplings import bimodality_threshold, critical_coupling
from pqexact.models.curie_weiss.curie_weiss import CurieWeiss
from pqexact.models.exchangeable.exchangeable import Exchangeable
from pqexact.models.exchangeable.mean_response import MeanResponse
from pqexact.models.exchangeable.model import ExchangeableModel
from pqexact.models.exchangeable.recycling import Recycling
from pqexact.models.ising.graph_chain import GraphChain
from pqexact.models.ising.ising import Ising
from pqexact.models.ising.quenching import State as GraphState
from pqexact.numbers.ball import Ball
from pqexact.numbers.kinds import Number
from pqexact.paper.audit import verify
from pqexact.paper.figures import figure
from pqexact.paper.finding import Finding
from pqexact.paper.prediction import Prediction, predict_final
from pqexact.paper.report import Report
from pqexact.process.chain import Chain
from pqexact.process.expectation import Expectation
from pqexact.process.kick import Kick
from pqexact.process.process import Process
from pqexact.process.stopping import StoppingRule
from pqexact.process.transfer_matrix import TransferMatrix
from pqexact.sweeps.sweep import SweepError, SweepFailure, sweep
from pqexact.sweeps.sweep_results import SweepResults

__version__ = "0.2.0"

__all__ = [
    "Ball",
    "Chain",
    "CommunicatingClass",
    "CurieWeiss",
    "Decomposition",
    "Derivation",
    "Exchangeable",
    "ExchangeableModel",
    "Expectation",
    "Finding",
    "GraphChain",
    "GraphState",
    "HiddenMartingale",
    "InputError",
    "Ising",
    "Kick",
    "Law",
    "LimitError",
    "MarkovChain",
    "MeanResponse",
    "Measure",
    "Number",
    "Passage",
    "PrecisionError",
    "Prediction",
    "Process",
    "ProofStep",
    "Recycling",
    "Report",
    "StoppedLaw",
    "StoppingRule",
    "SweepError",
    "SweepFailure",
    "SweepResults",
    "Table",
    "TransferMatrix",
    "TransitionMatrix",
    "UndecidedError",
    "Verdict",
    "bimodality_threshold",
    "check_hidden_martingale",
    "check_martingale",
    "check_optional_sampling",
    "check_submartingale",
    "check_supermartingale",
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
