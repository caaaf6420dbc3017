"""The command line as a whole."""

import pytest
from support import python

LOADED = """
import contextlib, io, sys
from harness import cli
for words in {}:
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
        cli.main(words)
print(*sys.modules)
"""


@pytest.mark.parametrize(
    ("commands", "slow"),
    [
        ("[['--help'], *([name, '--help'] for name in cli.COMMANDS)]", {"numpy", "cffi", "tqdm"}),
        ("[['list']]", {"pandas", "matplotlib", "scipy"}),
    ],
)
def test_help_and_list_load_nothing_that_is_slow(commands, slow):
    loaded = set(python("-c", LOADED.format(commands)).stdout.split())
    assert (slow & loaded, "harness.commands.list" in loaded) == (set(), True)
