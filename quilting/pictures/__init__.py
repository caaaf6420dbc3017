"""Picture files, with their depth, alpha and colour profile intact."""

from .picture import Picture
from .reading import from_pillow, read_picture
from .writing import check_format, write_picture

__all__ = ["Picture", "check_format", "from_pillow", "read_picture", "write_picture"]
