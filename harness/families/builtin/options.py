"""The options that choose the picture of a job, in both of our families."""

from ..option import Option

PICTURE = (
    Option(
        "image",
        "a picture, or a bundled sample's name",
        "PATH",
        help_to_verify="run a few searches on this picture instead",
    ),
    Option("crop", "use its top-left N x N", "N", least=2),
)
