"""Can the tests fail? Plant one fault at a time in a copy of the package, and run them.

python tests/planted_faults.py [part of a file name]
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]

# file: the tests that should notice, then lines of "right text => wrong text"
FAULTS = """
arithmetic/windows.py: error_bounds
    for peak in (left_peak, right_peak): => for peak in (left_peak,):
    for peak in (left_peak, right_peak): => for peak in (right_peak,):
    bits + len(row).bit_length() + _MAGNITUDE_SLACK => bits
    _, right_peak, high = window(last) => _, right_peak, high = window(first)
    default=0) - n - 2 * cutoff => default=0)
models/curie_weiss/quadrature.py: error_bounds
    arithmetic.widened(total, dropped) => total
    arithmetic.blurred(total, bits - 1) => total
    exp(dropped_height + tilt_bound) => exp(dropped_height + 0 * tilt_bound)
     + 2 * (high - low) ** 2 // density**2 + 1 =>
    math.isqrt(4 * (bits + 2) // 7) + 1 => math.isqrt((bits + 2) // 7) + 1
models/curie_weiss/peak_sum.py: error_bounds
    arithmetic.widened(total, tail) => total
    tail = term / (1 - ratio) => tail = term
models/curie_weiss/mean_field.py: error_bounds symbolic
    return arithmetic.widened(v, radius) => return v
    sign * _positive_root => _positive_root
arithmetic/enclosures.py: numbers error_bounds
    arb(0, self.ball(error).abs_upper()) => arb(0)
    ball.is_finite() and not ball.contains(0) => ball.is_finite() and not ball.mid().is_zero()
    -(-mantissa >> -exponent) => mantissa >> -exponent
    self.ball(x).overlaps(source.ball(y)) => True
arithmetic/intervals.py: checks numbers error_bounds
    self.blurred(x, self.bits - _CALLBACK_LOSS) => x
    self.blurred(x, number.bc - _SPARE - 2) => x
    self.bits, libmp.round_floor) => self.bits, libmp.round_ceiling)
arithmetic/system.py: checks numbers
    >= arithmetic.target: => >= arithmetic.target // 2:
    _DEPTH = 4 => _DEPTH = 2
    _DEPTH * first + self.headroom => _DEPTH * first
    bound = bound.max(arithmetic.ball(value).abs_upper()) => pass
    first = max(first, outer + self.guard) => pass
    raise undecided => pass
    arb(0, ball.abs_upper()) => arb(0)
    (dyadic.magnitude(ball) or 0) <= -arithmetic.target => True
    target = max(target, outer) => pass
    "bounded" if self.name == "ball" else "numerical" => "bounded"
numbers/ball.py: numbers
    if len(answers) > 1: => if False:
    middle + arb(0, radius.upper()) => middle
    self._ball.neg(exact=True) => -self._ball
    below <= 0 <= dyadic => below < 0 <= dyadic
numbers/digits.py: numbers
    len(str(20 * radius)) => len(str(radius)) - 1
    (2 * abs(middle) + unit) => (2 * abs(middle))
     + any(figure != "0" for figure in figures[1:]) =>
numbers/dyadic.py: files numbers
    ((mantissa << 40) - 1, exponent - 40) => (mantissa, exponent)
numbers/reading.py: numbers
    (Decimal, numbers.Real)): => (Decimal, float)):
    mpq(-numerator if match[1] == "-" else numerator, => mpq(numerator,
numbers/context.py: numbers
    flint.ctx.prec, _local.bits = self._outer => _, _local.bits = self._outer
arithmetic/exact.py: numbers against_oracle
    if is_floating(value): => if False:
    top = top * ratio.denominator + => top = top +
arithmetic/symbols.py: checks symbolic
    if all(variable.is_Symbol for => if all(True for
    value.is_finite() and not value.contains(0) => value.is_finite()
    if may_be(x, value)] => if True]
arithmetic/polynomials.py: symbolic
    _cancel(self.numerator, self.denominator) => self.numerator, self.denominator
process/dynamics.py: against_oracle refusals
    moved[-1] += mass * down => moved[-1] = mass * down
    if M == 0 and self.is_symmetric(T, T + 1): => if M == 0:
     or arithmetic.is_negative(1 + drift) =>
process/process.py: against_oracle
    even = start[1] == 0 and => even =
    weight * end / origin => weight * end
process/stopping.py: against_oracle
    rule.stop(memory, T, M) => rule.stop(earlier, T, M)
    masses[key] + mass if key in masses else mass => mass
laws/algebra.py: against_oracle numbers
    entries.parity * weights[~i] => weights[~i]
    if len({part.parity for part in parts}) == 1 else 0 =>
laws/modes.py: properties numbers
    i + 1 if slope > 0 else None => i + 1
    row[:cut]), 0, => row[:cut]), 1,
process/sampling.py: properties
    if not low <= uniform < high: => if True:
    1 if uniform < low else -1 => -1 if uniform < low else 1
process/transfer_matrix.py: properties
    other._moves + self._moves => self._moves + other._moves
laws/files.py: files
    storage.check_seal(document) => pass
checks/martingale.py: checks against_oracle
    track(range(N0), "stages") => range(N0 - 1)
    reached = sorted(following) => reached = sorted(following)[:-1]
    if T + 1 < N0: => if False:
    process.N0 - (f == process._drift) => process.N0 - 1
    cancels = is_odd and M == 0 => cancels = M == 0
    predictable[-1] + change => change
checks/general.py: checks
    if len(history) < steps - 1: => if len(history) < steps - 2:
    gain - ahead * node.mean => gain - gain
checks/verdict.py: checks
    self.status != "refuted" => True
"""


def faults():
    for line in FAULTS.strip().splitlines():
        if not line.startswith(" "):
            name, tests = line.split(": ")
            continue
        right, wrong = line[4:].split(" =>")
        yield name, tests.split(), right, wrong[1:]


def is_caught(copy, name, tests, right, wrong):
    source = (ROOT / "pqexact" / name).read_text()
    if source.count(right) != 1:
        sys.exit(f"{name} no longer holds {right!r} just once. Update the fault.")
    target, planted = copy / "pqexact" / name, source.replace(right, wrong)
    compile(planted, name, "exec")
    target.write_text(planted)
    caught = fail(copy, tests)
    target.write_text(source)
    return caught


def fail(copy, tests):
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--hypothesis-profile=blunt"]
    command += [next(Path(copy, "tests").rglob(f"test_{test}.py")) for test in tests]
    return subprocess.run(command, cwd=copy, capture_output=True, timeout=600).returncode == 1


if __name__ == "__main__":
    chosen = [fault for fault in faults() if any(x in fault[0] for x in sys.argv[1:] or [""])]
    with tempfile.TemporaryDirectory() as folder:
        for part in ("pqexact", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("*.pyc"))
        for part in ("conftest.py", "pyproject.toml"):
            shutil.copy(ROOT / part, folder)
        if fail(folder, {test for _, tests, *_ in chosen for test in tests}):
            sys.exit("The tests fail with no fault planted. Mend them first.")
        missed = 0
        for fault in chosen:
            if not is_caught(Path(folder), *fault):
                missed += 1
                print(f"missed in {fault[0]}: {fault[2]!r} => {fault[3]!r}", flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} planted faults were caught")
    sys.exit(bool(missed))
