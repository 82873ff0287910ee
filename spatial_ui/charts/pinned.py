"""The coefficients of pinned fits."""

from collections.abc import Sequence
from itertools import cycle

from spatial_ui.charts import base, models
from spatial_ui.display import palette
from spatial_ui.report import paper

_MOST_ROWS = 24


def coefficients(columns: Sequence[paper.Column]) -> None:
    """Each fit has its own y and x, so its terms are matched with the others' by their labels."""
    tables = []
    for column in columns:
        table = column.fit.standardised()
        tables.append(table.set_axis([paper.term_label(column, name) for name in table.index]))
    labels = list(dict.fromkeys(label for table in tables for label in table.index))[:_MOST_ROWS]
    gap = min(0.22, 0.8 / len(columns))
    traces = []
    for order, (column, table, colour) in enumerate(zip(columns, tables, cycle(palette.SERIES))):
        shown = table[table.index.isin(labels)]
        rows = [labels.index(label) + gap * (order - (len(columns) - 1) / 2) for label in shown.index]
        traces.append(models.estimates(rows, shown, column.name, colour))
    x = "Standardised estimate, with its 95% interval"
    base.show(
        "Coefficients", traces, x, models.rows_axis(labels), size="short", shapes=[base.rule(0, width=1)]
    )
