"""Proofs and series that hold for all sizes.

`T` is the stage of a `Walk`. `m`, `t` and `j0` are the symbols of the series, and
D = 1 - j0 (1 - t) (1 - m**2).
"""

from pqexact.checks.stage_terms import T
from pqexact.symbolic import critical
from pqexact.symbolic.accumulated import accumulated_defect, forecast_error
from pqexact.symbolic.bound import defect_bound
from pqexact.symbolic.coefficients import Coefficients
from pqexact.symbolic.continuous import check_continuous
from pqexact.symbolic.proof import prove_martingale
from pqexact.symbolic.prover import prove_identity
from pqexact.symbolic.series import D, defect_series, j0, m, mean_spin_series, t
from pqexact.symbolic.walks import walk_checks  # noqa: F401 - it registers the checks of a Walk
from pqexact.symbolic.walks.exit import Exit
from pqexact.symbolic.walks.walk import Walk

__all__ = [
    "Coefficients",
    "D",
    "Exit",
    "T",
    "Walk",
    "accumulated_defect",
    "check_continuous",
    "critical",
    "defect_bound",
    "defect_series",
    "forecast_error",
    "j0",
    "m",
    "mean_spin_series",
    "prove_identity",
    "prove_martingale",
    "t",
]
