"""The options that describe a quilt or a transfer."""

from ...option import THREADS, Option
from ..options import PICTURE

_TRANSFERS, _PEERS = ("sweep", "peers"), ("peers",)
OPTIONS = (
    *PICTURE,
    Option("block", "block size", "N", least=2),
    Option("overlap", "default: half the block", "N", least=1),
    Option("blocks", "quilt N x N blocks", "N", least=1),
    Option("min_jump", "default: a quarter of the block", "N", least=0),
    THREADS,
    Option("target", "time a three-pass transfer onto this picture", "PATH", only_for=_TRANSFERS),
    Option("target_side", "scale it to N x N first", "N", least=2, only_for=_TRANSFERS),
    Option(
        "textures",
        "a folder with the photographs of Steiner et al., in place of the bundled samples",
        "DIR",
        only_for=_PEERS,
    ),
    Option(
        "no_copying",
        "set min_jump to a quarter of each block, whatever --min-jump says",
        is_switch=True,
        only_for=_PEERS,
    ),
)
