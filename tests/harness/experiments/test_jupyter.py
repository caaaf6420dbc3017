"""The manual's examples in a real Jupyter kernel."""

import nbclient
import nbformat
import pytest
from support import CALL_TESTS, commit_all, python, python_examples

BUSY_THREAD = """
import threading
stop = threading.Event()
def spin():
    while not stop.is_set(): pass
threading.Thread(target=spin, daemon=True).start()
rough = harness.sweep("matvec", values=3, variants="baseline", quick=True)
stop.set()
assert rough.ok and rough.timings["clock_hz"].min() > 1e7
"""
REFUSED = """
try:
    harness.sweep("matvec", param="nothing")
except harness.InputError as error:
    print(error)
"""


@pytest.mark.thorough
def test_results_show_as_tables_and_plots_and_the_kernel_outlives_an_error(tmp_path, monkeypatch):
    for variable in ("JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / ".jupyter"))
    (folder := tmp_path / "work").mkdir()
    python("-m", "harness", "new", "matvec", cwd=folder)
    commit_all(folder)
    blocks = [block for page in python_examples().values() for block in page]
    cells = [*blocks, CALL_TESTS, BUSY_THREAD, REFUSED, "harness.verify('matvec', case='n=5')"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=str(folder))

    def shown(words):
        (cell,) = (cell for cell in notebook.cells if words in cell.source)
        return cell.outputs[-1]

    assert "<th>speedup</th>" in shown("harness.read_run(path)").data["text/html"]
    assert "image/png" in shown("placed.plot()").data
    assert "has no nothing" in shown("InputError").text
    assert "<th>result</th>" in shown("case='n=5'").data["text/html"]
