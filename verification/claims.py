"""`claim` prints what a script has established, or ends it with status 1."""

import sys


def claim(holds, statement):
    if not holds:
        sys.exit(f"DOES NOT HOLD: {statement}")
    print(f"holds: {statement}")
