"""The `pqexact` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from pqexact.cli.arguments import parser
from pqexact.errors import InputError, LimitError, PrecisionError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, or 1 for a failed identity or point, or 2 for a refusal."""
    try:
        options = parser().parse_args(arguments)
        status: int = options.run(options)
        sys.stdout.flush()
    except (InputError, LimitError, PrecisionError, ImportError) as error:
        print(f"pqexact: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pqexact: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
