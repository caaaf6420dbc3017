"""The errors that quilting raises. Each message is one line with the cause and the fix."""


class QuiltError(Exception):
    """The base of all errors here."""


class InputError(QuiltError, ValueError):
    """An argument, picture or file cannot be used."""


class SetupError(QuiltError, RuntimeError):
    """The compiled variants are missing, or cannot run on this machine."""


class VariantError(QuiltError, RuntimeError):
    """A variant broke the interface's contract."""
