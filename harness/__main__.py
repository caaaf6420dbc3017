"""`python -m harness`. It imports nothing that may be missing before it has looked for it."""

import importlib.util
import signal
import sys

PACKAGES = ("numpy", "cffi", "pandas", "matplotlib", "pyperf", "tqdm", "PIL", "scipy", "filelock")

if __name__ == "__main__":
    if missing := [name for name in PACKAGES if importlib.util.find_spec(name) is None]:
        print(
            f"error: this Python lacks {', '.join(missing)}; "
            "run `make setup && . .venv/bin/activate`",
            file=sys.stderr,
        )
        sys.exit(2)

    from .cli import main

    # By an exception, so that workers are stopped and temporary files removed.
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, lambda number, _: sys.exit(128 + number))
    sys.exit(main())
