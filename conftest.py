import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import nlkit as nl
from nlkit import ui


@pytest.fixture(autouse=True)
def names_for_examples(request, doctest_namespace):
    """What the examples in docstrings take for granted; `folder` and `ax` are empty."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(
            np=np, nl=nl, ui=ui, io=io, ax=Figure().subplots(), folder=request.getfixturevalue("tmp_path")
        )
