"""The processes and threads that run stages and tools, apart from the harness itself."""

import os
import sys


def program_name() -> str:
    """How to start the harness again, the way that this process was started."""
    return "quiltbench" if os.path.basename(sys.argv[0]) == "quiltbench" else "python -m harness"
