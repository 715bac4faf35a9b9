"""Progressive quenching of a Curie-Weiss magnet, in exact rationals, certified balls or symbols.

>>> import pqexact as pq
>>> pq.check_martingale(pq.CurieWeiss(16, q="17/16").quench()).status
'proved'
"""

from pqexact import symbolic
from pqexact.arithmetic.ball import Ball
from pqexact.budget import get_limits, set_limits
from pqexact.checks.general import check_hidden_martingale
from pqexact.checks.martingale import check_martingale, check_optional_sampling, defect, doob
from pqexact.checks.verdict import Verdict
from pqexact.errors import InputError, LimitError, PrecisionError, UndecidedError
from pqexact.models.couplings import bimodality_threshold, critical_coupling
from pqexact.models.kinds import CurieWeiss, Exchangeable
from pqexact.process.kick import Kick
from pqexact.process.measure import Law, Measure, load
from pqexact.process.process import Process
from pqexact.process.stopping import StoppingRule

__version__ = "0.1.0"
