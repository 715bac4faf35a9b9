"""What mypy tells a user about their own file."""

import subprocess
import sys
from pathlib import Path

USER_FILE = """
import pqexact as pq

model = pq.CurieWeiss(8, j0=1)
reveal_type(model.quench().law().mean())
reveal_type(model.quench(pq.Kick(2, h=0.5)).transfer_matrix(0)[1, 0])
reveal_type((model.quench().law() - model.quench().law(4))[0])
reveal_type(pq.Process(4, lambda T, M: 0.5, "ball").law().variance())
reveal_type(pq.Exchangeable([1, 2, 1], arithmetic="ball").mean_spin(0, 0))
any_law: pq.Law = model.quench().law()
pq.CurieWeiss(8, j0=1, arithmetic="bal")
pq.Process(4, lambda T, M: 0, "bal")
model.mean_spin(1, 1).numerator
pq.strategies.chains()
pq.CurieWeis
pq.CurieWeiss(8, j0=object())
pq.Ising([(0, 1)], J=[1])
pq.Process(4, lambda T, M: None)
exact = pq.CurieWeiss(8, q=2)
reveal_type(exact.quench().law().mean())
reveal_type(exact.quench(pq.Kick(2, h=0.5)).law().mean())
reveal_type(pq.MarkovChain([[1]]).stationary()[0] / 2 + 1)
exact.mean_spin(1, 1).upper()
pq.CurieWeiss(8, q=exact.mean_spin(1, 1))
"""


def test_mypy_knows_the_type_of_a_models_values(tmp_path):
    (tmp_path / "user.py").write_text(USER_FILE)
    command = [sys.executable, "-m", "mypy", "--strict", str(tmp_path / "user.py")]
    root = Path(__file__).parents[1]
    lines = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout.splitlines()
    revealed = [line.rpartition(" is ")[2] for line in lines if "Revealed type" in line]
    names = [name.strip('"').rpartition(".")[2] for name in revealed]
    assert names == ["Ball"] * 5 + ["Rational", "Number", "Number"], lines
    faulty = [int(line.split("user.py:")[1].split(":")[0]) for line in lines if "error:" in line]
    assert faulty == [11, 12, 13, 15, 16, 17, 18, 18, 23], lines
