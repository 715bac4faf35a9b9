"""The paper's "Setup of model and protocol": the transfer matrix and the hidden martingale."""

from claims import claim

import pqexact as pq

for model in (pq.CurieWeiss(256, j0="critical"), pq.CurieWeiss(24, q="25/24")):
    print(model)
    process = model.quench()

    verdict = pq.check_martingale(process)
    claim(verdict, verdict)

    verdict = pq.check_martingale(process, lambda T, M: M)
    claim(not verdict, f"M itself is no martingale: its defect is not zero at {verdict.witness}")

    verdict = pq.check_martingale(model.quench(pq.Kick(16)), model.mean_spin)
    claim(not verdict and verdict.witness[0] == 15, "a kick on spin 16 interrupts it at T = 15")

    for observable in (model.mean_spin, process.forecast):
        verdict = pq.check_optional_sampling(process, lambda T, M: M >= 9, observable, given=(1, 1))
        claim(verdict, verdict)

law = process.law(0)
for T in range(model.N0):
    law = process.transfer_matrix(T) @ law
claim(law == process.law(), "the product of the transfer matrices is the final law, exactly")
