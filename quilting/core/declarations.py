"""The C declarations, as cffi needs them. Parsing them takes longer than a quilt does, so the
result is kept beside them. setup.py runs this file alone, so it imports none of the package."""

from __future__ import annotations

import contextlib
import io
import os
import zlib
from pathlib import Path
from typing import Any

_loaded: dict[str, Any] = {}


def _parsed(declarations: str) -> str:
    """The declarations as Python source, in the form that cffi's backend reads at once."""
    import cffi
    from cffi.recompiler import make_py_source

    ffi, code = cffi.FFI(), io.StringIO()
    ffi.cdef(declarations + "extern qb_variant qb_stage;")
    make_py_source(ffi, "declarations", code)  # ffi.emit_python_code would print a line
    return code.getvalue()


def ffi_of(folder: Path) -> Any:
    """The cffi declarations of a build. Builds with the same declarations share their types."""
    declarations = (folder / "interface.cdef").read_text(encoding="utf-8")
    if declarations not in _loaded:
        kept = folder / f"interface.{zlib.crc32(declarations.encode()):08x}.py"
        try:
            code = kept.read_text(encoding="utf-8")
        except OSError:
            code, temporary = _parsed(declarations), kept.with_suffix(f".{os.urandom(8).hex()}")
            with contextlib.suppress(OSError):  # the folder may be read-only
                temporary.write_text(code, encoding="utf-8")
                temporary.replace(kept)
        names: dict[str, Any] = {}
        exec(compile(code, kept, "exec"), names)
        _loaded.setdefault(declarations, names["ffi"])
    return _loaded[declarations]
