"""Doob's maximal inequalities, on the paper's magnet at a smaller size.

|M| is a submartingale. So its running maximum reaches a level a with a probability of at most
E[|M| at the end; the maximum reached a] / a, and its mean square is at most 4 E[M**2 at the end].
"""

from claims import claim

import pqexact as pq

N0 = 32
process = pq.CurieWeiss(N0, j0="critical", digits=10).quench()
claim(pq.check_submartingale(process, lambda T, M: abs(M)), "|M| is a submartingale")

ends = process.track(0, lambda peak, T, M, following: max(peak, abs(following))).law()
for a in range(8, N0, 8):
    chance = ends.probability(lambda M, peak, a=a: peak >= a)
    bound = ends.expect(lambda M, peak, a=a: abs(M) * (peak >= a)) / a
    claim(chance < bound, f"the maximum reaches {a} with {chance}, which is below {bound}")

ratio = ends.marginal(1).moment(2) / ends.marginal(0).moment(2)
claim(1 < ratio < 4, f"its mean square is {ratio} times that of the final M, and below 4 times")
