"""The paper's "Hidden martingale property predicts final distribution", and its last appendix."""

from itertools import pairwise

from claims import claim

import pqexact as pq

model = pq.CurieWeiss(256, j0="critical")
for process in (model.quench(), model.quench(pq.Kick(16))):
    prediction, mode = pq.predict_final(process, 16), process.law().modes()[-1]
    peak = prediction.peaks()[-1]
    spacing = max(b - a for a, b in pairwise(prediction.positions[8:]))
    claim(
        abs(peak - mode) < spacing,
        f"the peak ray at {peak:.2f} is within a ray's spacing of the mode at {mode}; "
        f"the total variation is {prediction.distance():.4f}",
    )

# The paper estimates sqrt(N0) = 16.
variance = model.quench().law(given=(16, 0)).variance()
claim(variance.overlaps(240 * model.susceptibility(16, 0)), "the variance is (N0 - T0) chi")
claim(variance.sqrt() > 3 * 16, f"from (16, 0) the final M scatters by {variance.sqrt():.2f}")
