"""The paper's "Unperturbed evolution": one peak becomes two."""

from claims import claim

import pqexact as pq

model = pq.CurieWeiss(256, j0="critical")
for T, modes in {16: [0], 128: [-38, 38], 256: [-80, 80]}.items():
    claim(model.quench().law(T).modes() == modes, f"the modes at T = {T} are {modes}")

threshold = pq.bimodality_threshold(256)
below, above = (pq.CurieWeiss(256, threshold + gap).quench().law() for gap in (-1e-9, 1e-9))
claim(
    (below.modes(), above.modes()) == ([0], [-2, 2]),
    f"the final law splits at j0 = {threshold:.12f}",
)

# The paper expects one peak here at every T >= 1.
split = [T for T in range(2, 20, 2) if len(model.free_law(T, 0).modes()) == 2]
claim(split == [2, 4, 6, 8], f"at M = 0 the free spins' law has two peaks for T in {split}")
