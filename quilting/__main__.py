"""`python -m quilting`, the same as `quilt`."""

import sys

from .cli import program

if __name__ == "__main__":
    sys.exit(program())
