"""What a stage's comments say of it."""

import pytest
from support import starter

from harness.building import comments
from harness.families.folder.fields import Fields

USUAL = "/* An idea.\n * Parent: two_sums\n * Needs: avx2, fma */\n"
MIT = "Copyright 2026 Ann.\n *\n * It comes without warranty."


@pytest.mark.parametrize(
    "head",
    [
        USUAL,
        f"// SPDX-License-Identifier: MIT\n{USUAL}",
        f"/* {MIT} */\n{USUAL}",
        USUAL.replace("An idea", f"{MIT}\n *\n * An idea"),
        f'#include <stddef.h>\n#define PATH "a/b" \\\n  "c"\n{USUAL}',
        USUAL.replace("Parent", "parent").replace("Needs: avx2", "NEEDS: AVX2"),
        USUAL.replace(": ", ":\t"),
        "\ufeff" + USUAL.replace("\n", "\r\n"),
        "// SPDX-License-Identifier: MIT\n// An idea. Parent: two_sums.c. Needs: avx2 fma.\n",
        "# An idea.\n# Parent : two_sums\n# Needs: avx2\n# Needs: fma\n",
        '/* An idea. */ char *s = "/* Parent: no */";\n// Parent: two_sums\n// Needs: avx2 fma\n',
    ],
)
def test_fields_are_found_however_a_file_starts(tmp_path, head):
    (file := tmp_path / "stage.c").write_bytes(f"{head}int x; // parent: node 3".encode())
    assert Fields.of(file) == Fields("two_sums", ["avx2", "fma"])
    assert comments.prose(comments.opening_comment(file)) == "An idea."


def test_prose_that_looks_like_a_field_is_named_and_ignored(harness, tmp_path):
    family = starter(tmp_path, ("lanes.c", "Parent: two_sums", "needs: an even n"))
    code, _, errors = harness("list", "--family", family)
    assert (code, errors.count("lanes.c: `Needs: an even n` is ignored")) == (0, 1)
