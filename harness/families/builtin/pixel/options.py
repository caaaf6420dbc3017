"""The options that describe a job of pixel synthesis."""

from ...option import Option
from ..options import PICTURE

OPTIONS = (*PICTURE, Option("output", "grow N x N pixels", "N", least=1))
