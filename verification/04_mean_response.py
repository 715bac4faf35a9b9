"""The paper's "Mean response of the final magnetization", and the appendix that derives it."""

from itertools import pairwise

from claims import claim

import pqexact as pq

small = pq.CurieWeiss(20, q="21/20")
claim(
    small.mean_response(method="shortcut") == small.mean_response(method="law"),
    "the shortcut that stops at T0 equals the full law's mean: the O(1) error is zero",
)

per_spin = []
for N0 in (64, 128, 256):
    means = pq.CurieWeiss(N0, j0="critical").mean_response()
    falls = all(earlier > later for earlier, later in pairwise(means.values()))
    claim(falls, f"at N0 = {N0} the mean falls with T0, from {means[1]:.3f} to {means[N0]:.3f}")
    per_spin.append(means[N0 // 16] / N0)

shown = ", ".join(f"{value:.4f}" for value in per_spin)
claim(all(a > b for a, b in pairwise(per_spin)), f"per spin at T0 = N0/16, the trend is {shown}")
