"""Speed and memory, as ratios measured in one run.

    python verification/benchmarks/run.py [group ...]

Each bench_*.py lists its groups of rows in GROUPS. The exit status is 1 if two results differ; a
missed target is reported, and is no error.
"""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    modules = [
        import_module(path.stem) for path in sorted(Path(__file__).parent.glob("bench_*.py"))
    ]
    groups = {group.__name__: group for module in modules for group in module.GROUPS}
    if not set(sys.argv[1:]) <= set(groups):
        sys.exit(f"{__doc__}\nThe groups are {', '.join(groups)}.")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in sys.argv[1:] or groups:
        groups[name]()
