import io

import numpy as np
import pytest

import nlkit as nl


@pytest.fixture(autouse=True)
def names_for_examples(request, doctest_namespace):
    """What the examples in docstrings take for granted; `folder` is an empty one."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(np=np, nl=nl, io=io, folder=request.getfixturevalue("tmp_path"))
