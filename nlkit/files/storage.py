"""Designs as JSON. A file holds numbers and text only, and nothing in it is ever executed."""

import json
import os
import re
import secrets
import shutil
from pathlib import Path
from typing import Any, get_args

import numpy as np

from .. import _checks as check
from .._checks import Array
from ..assembly.lattice import Lattice
from ..assembly.models import Beam, Model, Spring
from ..solver.solve import Design, Status
from ..solver.targets import TOLERANCE, Target, checked_order, checked_targets, conditions_of, miss
from .source import Source, read_limited

FORMAT, VERSION = "nlkit design", 1
_MAX_BYTES = 20_000_000


def save(design: Design, path: str | os.PathLike[str]) -> None:
    """Write a design. A file already there is replaced whole, or not at all."""
    text, path = to_json(design), Path(path).resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist; create it first")
    draft = path.with_name(f".nlkit-{secrets.token_hex(8)}")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def load(path: Source) -> Design:
    """Read a design that `save` wrote, from a path or a binary file.

    A custom model comes back as its matrices up to the design's order, and refuses higher orders.
    """
    name, content = read_limited(path, _MAX_BYTES)
    try:
        record = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is damaged, or is not JSON: {error}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"{name} is not an nlkit design; give a file written by nl.save")
    version = record.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, newer than this nlkit's {VERSION}; upgrade nlkit"
        )
    try:
        check.integer("version", version, 1, VERSION)
        return _design(record)
    except KeyError as error:
        raise ValueError(f"{name} is damaged: the field {error} is missing") from None
    except (TypeError, ValueError, FloatingPointError) as error:
        raise ValueError(f"{name} is damaged: {error}") from None


def to_json(design: Design) -> str:
    check.instance("design", design, Design)
    record = {
        "format": FORMAT,
        "version": VERSION,
        "model": _model_record(design.lattice),
        "beta": design.lattice.beta.tolist(),
        "targets": [_target_record(target) for target in design.targets],
        "positive": design.positive,
        "status": design.status,
        "miss": design.miss,
        "message": design.message,
    }
    text = json.dumps(record, indent=2, allow_nan=False)
    # Each row of numbers on one line.
    return re.sub(r"\[\n[-+\d\s.,e]*\]", lambda row: "[" + " ".join(row[0][1:-1].split()) + "]", text) + "\n"


def _model_record(lattice: Lattice) -> dict[str, Any]:
    model = lattice.model
    if isinstance(model, Beam):
        return {"kind": "beam", "mu": model.mu}
    if isinstance(model, Spring):
        return {"kind": "spring", "mass": model.mass.item()}
    elements = [model.element(p).tolist() for p in range(1, lattice.order + 1)]
    return {
        "kind": "custom",
        "mass": model.mass.tolist(),
        "ground": model.ground.tolist(),
        "elements": elements,
    }


def _target_record(target: Target) -> dict[str, Any]:
    return {
        "kappa": target.kappa.real,
        "decay": abs(target.kappa.imag),
        "omega": target.omega,
        "branch": target.branch,
        "velocity": target.velocity,
        "curvature": target.curvature,
    }


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        raise ValueError("a field is given twice")
    return record


def _field(record: object, name: str, kind: type) -> Any:
    if not isinstance(record, dict):
        raise TypeError(f"the field {name!r} should be inside an object")
    if not isinstance(record[name], kind):
        raise TypeError(f"the field {name!r} should be a {kind.__name__}")
    return record[name]


def _model(record: object) -> Model:
    kind = _field(record, "kind", str)
    if kind == "beam":
        return Beam(_field(record, "mu", object))
    if kind == "spring":
        return Spring(_field(record, "mass", object))
    if kind != "custom":
        raise ValueError(f"the model kind {kind[:40]!r} is unknown")
    elements = _field(record, "elements", list)

    def element(p: int) -> Array:
        if p > len(elements):
            raise ValueError(
                f"order {p} is past the {len(elements)} saved with this model; use the original model"
            )
        return elements[p - 1]

    return Model(_field(record, "mass", list), element, _field(record, "ground", list))


def _target(record: object) -> Target:
    kappa, decay = (check.number(name, _field(record, name, object)) for name in ("kappa", "decay"))
    rest = (_field(record, name, object) for name in ("omega", "branch", "velocity", "curvature"))
    return Target(complex(kappa, -decay), *rest)


def _design(record: dict[str, Any]) -> Design:
    lattice = Lattice(_model(record["model"]), record["beta"])
    targets = checked_targets(map(_target, _field(record, "targets", list)))
    status, saved_miss = _field(record, "status", str), check.number("miss", record["miss"], at_least=0)
    if status not in get_args(Status) or (status == "solved") != (saved_miss <= TOLERANCE):
        raise ValueError(f"the status {status[:40]!r} does not go with a miss of {saved_miss:.3g}")
    conditions = conditions_of(lattice.model, targets)
    checked_order(conditions, lattice.order)
    with np.errstate(over="raise"):
        true_miss = miss(lattice.model, lattice.beta, conditions)
    if not np.isclose(true_miss, saved_miss, rtol=1e-3, atol=1e-6):
        raise ValueError(
            f"its stiffnesses miss its targets by {true_miss:.3g}, not by the recorded {saved_miss:.3g}"
        )
    return Design(
        status, lattice, saved_miss, _field(record, "message", str), targets, _field(record, "positive", bool)
    )
