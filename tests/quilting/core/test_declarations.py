import shutil

from quilting.core import declarations
from quilting.core.builds import default_folder


def test_a_new_build_s_declarations_are_parsed_in_silence(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(declarations, "_loaded", {})
    shutil.copy(default_folder() / "interface.cdef", tmp_path)
    assert declarations.ffi_of(tmp_path).sizeof("qb_point") == 8
    assert len(list(tmp_path.glob("interface.*.py"))) == 1
    assert capfd.readouterr() == ("", "")
