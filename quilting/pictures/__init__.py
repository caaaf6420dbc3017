"""Picture files, with their depth, alpha and colour profile intact."""

from .picture import Picture
from .reading import from_pillow, read_picture
from .writing import STREAMED_FORMATS, check_format, write_picture, write_rows

__all__ = [
    "STREAMED_FORMATS",
    "Picture",
    "check_format",
    "from_pillow",
    "read_picture",
    "write_picture",
    "write_rows",
]
