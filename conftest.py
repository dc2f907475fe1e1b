import io
import os

import pytest

# The tests run in two processes, and more threads than cores make small matrices very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def names_for_examples(request, doctest_namespace):
    """What the examples in docstrings take for granted; `folder` and `ax` are empty."""
    if isinstance(request.node, pytest.DoctestItem):
        import numpy as np
        from matplotlib.figure import Figure

        import nlkit as nl
        from nlkit import ui

        folder = request.getfixturevalue("tmp_path")
        doctest_namespace.update(np=np, nl=nl, ui=ui, io=io, ax=Figure().subplots(), folder=folder)
