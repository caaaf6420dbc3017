"""`python -m quilting`, the same as `quilt`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
