"""Can the tests fail? Plant one fault at a time in a copy of the package, and run them.

python tests/planted_faults.py [part of a file name]

The faults are listed in tests/faults/. A line "file: tests that should notice" is followed by
indented lines of "right text => wrong text".
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def faults():
    lists = sorted((ROOT / "tests" / "faults").glob("*.txt"))
    for line in (line for path in lists for line in path.read_text("utf-8").splitlines()):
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
    try:
        return subprocess.run(command, cwd=copy, capture_output=True, timeout=600).returncode == 1
    except subprocess.TimeoutExpired:  # a fault can keep a loop from ending
        return True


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
