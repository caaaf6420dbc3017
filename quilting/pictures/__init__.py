"""Picture files, with their depth, alpha and colour profile intact."""

from .picture import Picture
from .reading import decode_picture, from_pillow, read_picture
from .writing import (
    EXTENSIONS,
    READABLE_EXTENSIONS,
    Format,
    check_format,
    encode_quilt,
    losses,
    write_picture,
    write_rows,
)

__all__ = [
    "EXTENSIONS",
    "READABLE_EXTENSIONS",
    "Format",
    "Picture",
    "check_format",
    "decode_picture",
    "encode_quilt",
    "from_pillow",
    "losses",
    "read_picture",
    "write_picture",
    "write_rows",
]
