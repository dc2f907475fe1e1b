"""A design's verdict as a status line: why it failed, and the way out, in the words on the screen."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ... import plane
from ..._steps import Steps, yielding
from ...solver import words
from ...solver.following import Pending
from ...solver.method.targets import Target
from ...solver.problem import Problem
from ...solver.ranges.requirements import Bound, Gap
from ...solver.remedy import Remedy, clash_steps, remedy_steps
from ...solver.solve import Design, problem_of
from ..figures.frame import Line
from .stage import Stage

_MOVE = "Move a target towards the closest curve"


def report(stage: Stage, design: Design | plane.Design, names: Sequence[str] | None) -> Line:
    """The line for a design. Any button that would mend it is added to the stage's advice."""
    if not isinstance(design, Design | plane.Design):
        raise TypeError(f"design is of type {type(design).__name__}; give what solve or plane.solve returns")
    names = _default_names(design.targets) if names is None else _checked_names(names, design.targets)
    if isinstance(design, Pending):
        if stage.scheduler.interrupted:
            return Line("pending", "Pending: there is no verdict yet.")
        return Line(
            "pending", f"Pending: {'the verdict comes when you pause' if stage.draft else 'still solving'}."
        )
    if design.status == "solved":
        return Line("solved", design.message)
    if isinstance(design, plane.Design):
        sentences = [design.message, _way_out_for_a_sheet(stage, design)]
    else:
        sentences = _failure(stage, design, names)
    return Line("warning", " ".join(filter(None, sentences)))


def _failure(stage: Stage, design: Design, names: Sequence[str]) -> list[str]:
    problem = problem_of(design)
    if problem.contradiction:
        either = _listed([names[index] for index in problem.contradiction.culprits], "or")
        reason = words.cause_of(problem.contradiction)
        return [words.failure(design.status, reason, design.miss), f"Change {either}."]

    key = problem.model, design.targets, design.orders, design.positive, design.limits, design.status
    if any(isinstance(one, Bound | Gap) for one in design.targets):
        # The closest lattice spreads its miss over all the requirements, so its worst place is no culprit.
        clash = stage.later(("clash", key), lambda: yielding(None, clash_steps(problem, design.status)))
        culprits = names if clash is None else [names[index] for index in clash]
        asked = _listed(culprits, "and")
        if len(names) > 1:
            asked += " together" if len(culprits) > 1 else ", even alone"
        last_resort = f"Ask less of {_listed(culprits, 'or')}"
    else:
        asked = "these targets"
        last_resort = _MOVE
    reason = words.reason(problem, design.status, asked, _scope(problem))
    return [
        words.failure(design.status, reason, design.miss),
        _way_out(stage, problem, design, key, last_resort),
    ]


def _way_out(stage: Stage, problem: Problem, design: Design, key: object, last_resort: str) -> str:
    """Advice that goes as far as this figure's controls do, and no further. Empty until it is known."""
    settings = _other_settings(stage, design.orders)
    may_be_signed = False in stage.choices("positive")
    remedy = stage.later(
        ("remedy", key, tuple(settings)),
        lambda: yielding(None, remedy_steps(problem, design.status, settings, may_be_signed)),
    )
    if remedy is None:
        return ""
    if remedy.signed:
        stage.advice["Allow negative stiffness"] = {"positive": False}
        last_resort += ", or allow negative stiffness"
    return _advice(stage, remedy, settings, last_resort)


def _way_out_for_a_sheet(stage: Stage, design: plane.Design) -> str:
    orders = tuple(range(1, plane.order_of(design) + 1))
    settings = _other_settings(stage, orders)

    def steps() -> Steps[Remedy]:
        remedy = Remedy(orders, works=False, proved=design.status == "impossible")
        for longer in [one for one in settings if len(one) > len(orders)]:
            yield None
            status = plane.solve(design.targets, longer[-1]).status
            remedy = remedy.after(longer, status)
            if remedy.works:
                break
        return remedy

    remedy = stage.later(("remedy", design.targets, orders, tuple(settings)), steps)
    return "" if remedy is None else _advice(stage, remedy, settings, _MOVE)


def _advice(stage: Stage, remedy: Remedy, settings: dict[tuple[int, ...], Any], last_resort: str) -> str:
    if remedy.works:
        stage.advice[f"Use {words.name_orders(remedy.orders)}"] = {"order": settings[remedy.orders]}
        return f"{words.higher_orders(remedy)}."
    if remedy.orders in settings:
        return f"{words.higher_orders(remedy)}. {last_resort}."
    return f"{last_resort}."


def _other_settings(stage: Stage, orders: tuple[int, ...]) -> dict[tuple[int, ...], Any]:
    """{orders: value} for the values of the control "order" that add or drop the longest links."""
    settings = {}
    for value in stage.choices("order"):
        if isinstance(value, int | tuple | list):
            listed = tuple(range(1, value + 1)) if isinstance(value, int) else tuple(sorted(value))
            if listed != orders and listed[: len(orders)] == orders[: len(listed)]:
                settings[listed] = value
    return dict(sorted(settings.items()))


def _scope(problem: Problem) -> str | None:
    """The limits by their values, since a figure does not show them."""
    if problem.limits is None or any(isinstance(limit, tuple) for limit in problem.limits):
        return None
    least, greatest = problem.allowed.least[0], problem.allowed.greatest[0]
    return f"with stiffnesses from {least:g} to {greatest:g}".replace("inf", "∞")


def _default_names(requirements: Sequence[object]) -> list[str]:
    """As the legend and the rows of `Targets` have them: "the gap" if there is one, and else "gap 2"."""
    kinds = {Target: "target", plane.Target: "target", Bound: "corridor", Gap: "gap"}
    nouns = [next(noun for kind, noun in kinds.items() if isinstance(one, kind)) for one in requirements]
    counts = Counter(nouns)
    return [
        f"the {noun}" if counts[noun] == 1 else f"{noun} {nouns[: place + 1].count(noun)}"
        for place, noun in enumerate(nouns)
    ]


def _checked_names(names: Sequence[str], requirements: Sequence[object]) -> list[str]:
    if isinstance(names, str | dict) or len(names) != len(requirements):
        raise ValueError(f"names = {names!r} does not fit; give a list of {len(requirements)}, one for each")
    return [str(name) for name in names]


def _listed(names: Sequence[str], conjunction: str) -> str:
    """As in "a, b and c". Several requirements may share a name."""
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} {conjunction} {last}" if others else last
