"""How results print: short reprs, and tables in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any


def short_list(values: Iterable[Any]) -> str:
    items = [short_list(value) if isinstance(value, Iterable) else f"{value:z.4g}" for value in values]
    return "[" + ", ".join(items if len(items) <= 8 else [*items[:5], "...", items[-1]]) + "]"


def decimal(value: float, places: int) -> str:
    """With so many decimal places, unless that would hide its digits or bury them: then to three figures."""
    if value == 0 or 10.0 ** (1 - places) <= abs(value) < 1e7:
        return f"{value:z.{places}f}"
    return f"{value:.3g}"


def html_table(header: Sequence[object], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    """Every cell is escaped, so text stays text."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    lead = f"<p>{escape(caption)}</p>" if caption else ""
    return (
        f'{lead}<table style="margin-left:0"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'
    )


def order_table(rows: Mapping[str, Sequence[float]], caption: str = "") -> str:
    """One named row of values for each order p = 1 ... P."""
    order = max(map(len, rows.values()), default=0)
    cells = [[name, *(f"{value:z.5g}" for value in values)] for name, values in rows.items()]
    return html_table(["p", *range(1, order + 1)], cells, caption)


def beta_rows(beta: Any, name: str = "β") -> dict[str, Sequence[float]]:
    """One row, or one for each node of a cell."""
    return {name: beta} if beta.ndim == 1 else {f"{name}, from node {n}": row for n, row in enumerate(beta)}


def beta_table(beta: Any, caption: str) -> str:
    return order_table(beta_rows(beta), caption)
