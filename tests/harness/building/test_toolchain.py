"""Compilers as other distributions lay them out."""

import pytest

from harness.building import toolchain
from quilting import SetupError

ELF = b"\x7fELF\0"


def compiler_with(folder, monkeypatch, is_clang, files):
    """A stand-in that knows those files, and like a real one repeats a name that it does not."""
    for name, contents in files.items():
        (folder / name).write_bytes(contents.replace(b"HERE", bytes(folder)))
    script = f'#!/bin/sh\nf="{folder}/${{1#*=}}"\n[ -e "$f" ] && echo "$f" || echo "${{1#*=}}"\n'
    (cc := folder / "cc").write_text(script)
    cc.chmod(0o755)
    monkeypatch.setattr(toolchain, "is_clang", lambda _: is_clang)
    return str(cc)


@pytest.mark.parametrize(
    ("is_clang", "files"),
    [
        (False, {"libasan.so": ELF}),
        (False, {"libasan.so": b"INPUT ( HERE/libasan.so.8.0.0 )\n", "libasan.so.8.0.0": ELF}),
        (False, {"libasan.so": b"/* not libasan.so.1 */ GROUP(libasan.so.8)", "libasan.so.8": ELF}),
        (True, {"libclang_rt.asan.so": ELF}),
    ],
)
def test_the_sanitizer_s_runtime_is_found(tmp_path, monkeypatch, is_clang, files):
    _, environment = toolchain.sanitizer_setup(
        compiler_with(tmp_path, monkeypatch, is_clang, files)
    )
    assert environment["LD_PRELOAD"] == str(tmp_path / [*files][-1])


def test_a_script_whose_runtime_is_not_installed_is_refused(tmp_path, monkeypatch):
    cc = compiler_with(tmp_path, monkeypatch, False, {"libasan.so": b"INPUT ( HERE/libasan.so.8 )"})
    with pytest.raises(SetupError, match="install its sanitizer runtime"):
        toolchain.sanitizer_setup(cc)
