"""`python -m harness`. It imports nothing that may be missing before it has looked for it."""

import importlib.util
import sys

PACKAGES = ("numpy", "cffi", "pandas", "matplotlib", "pyperf", "tqdm", "PIL")

if __name__ == "__main__":
    if missing := [name for name in PACKAGES if importlib.util.find_spec(name) is None]:
        print(
            f"error: this Python lacks {', '.join(missing)}; "
            "run `make setup && . .venv/bin/activate`",
            file=sys.stderr,
        )
        sys.exit(2)

    from .cli import main

    sys.exit(main())
