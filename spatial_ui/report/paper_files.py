"""A table for a paper as LaTeX, Word, Markdown and HTML. The user's words stay text in each."""

import io
import re
import unicodedata
from collections.abc import Callable
from html import escape
from typing import Any

from spatial_ui.report.paper import MARKS, Row, Table

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"${sign}$" for sign in "<>|"}
_LATEX |= {"[": "{[}", "]": "{]}", "*": "{*}", "−": "$-$", "×": r"$\times$", "²": "$^2$", "–": "--"}
_LATEX |= {"≥": r"$\geq$", "≤": r"$\leq$", "≠": r"$\neq$", "“": "``", "”": "''", "′": "$'$"}
_LATEX |= {chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)}
_LATEX |= {mark: f"$^{letter}$" for mark, letter in MARKS.items()}
_LATEX |= {
    letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεθκλμξπρστφχψω"
}
_STARS = re.compile(r"(?<=\d)\*{1,3}$")


def _one_line(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))


def _tex(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX))


def latex(table: Table) -> str:
    def cell(text: str) -> str:
        stars = _STARS.search(text)
        return f"{_tex(text[: stars.start()])}$^{{{stars[0]}}}$" if stars else _tex(text)

    def lines(rows: list[Row]) -> list[str]:
        return [" & ".join([_tex(label), *map(cell, cells)]) + r" \\" for label, cells in rows]

    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}[htbp]",
            r"\centering",
            r"\caption{Estimates}",
            rf"\begin{{tabular}}{{l{'c' * len(table.head[0][1])}}}",
            r"\toprule",
            *lines(table.head),
            r"\midrule",
            *lines(table.body),
            r"\midrule",
            *lines(table.foot),
            r"\bottomrule",
            r"\end{tabular}",
            r"\par\smallskip",
            rf"\parbox{{\linewidth}}{{\footnotesize \emph{{Note.}} {_tex(table.note)}}}",
            r"\end{table}",
            "",
        ]
    )


def markdown(table: Table) -> str:
    def words(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", _one_line(text))

    (_, numbers), (_, titles), *further = table.head
    head = ("", [f"{number} {title}" for number, title in zip(numbers, titles, strict=True)])
    rows = [[words(label), *map(words, cells)] for label, cells in (head, *further, *table.body, *table.foot)]
    rows.insert(1, [":--", *[":-:"] * len(numbers)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n*Note.* {words(table.note)}\n"


def html(table: Table) -> str:
    def element(tag: str, text: str) -> str:
        """A screen reader would announce an empty heading."""
        return f"<{tag}>{escape(text)}</{tag}>" if text else "<td></td>"

    def section(tag: str, rows: list[Row], cell: str) -> str:
        lines = (
            ("<tr>" if label else "<tr class=so-beneath>")
            + element("th", label)
            + "".join(element(cell, text) for text in cells)
            + "</tr>"
            for label, cells in rows
        )
        return f"<{tag}>{''.join(lines)}</{tag}>"

    sections = (
        section("thead", table.head, "th")
        + section("tbody", table.body, "td")
        + section("tfoot", table.foot, "td")
    )
    return f"<div class='so-paper'><table>{sections}</table><p><i>Note.</i> {escape(table.note)}</p></div>"


def word(table: Table) -> bytes:
    import docx
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    document = docx.Document()
    document.core_properties.author = ""
    document.core_properties.comments = ""
    style = document.styles["Normal"]
    style.font.name = "Times New Roman"
    style.font.size = Pt(10)
    style.paragraph_format.space_after = Pt(0)
    rows = [*table.head, *table.body, *table.foot]
    grid = document.add_table(len(rows), len(table.head[0][1]) + 1)
    for row, (label, cells) in zip(grid.rows, rows, strict=True):
        for place, (cell, text) in enumerate(zip(row.cells, [label, *cells], strict=True)):
            cell.text = _one_line(text)
            cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER if place else WD_ALIGN_PARAGRAPH.LEFT
    for at in (0, len(table.head), len(table.head) + len(table.body)):
        _rule(grid.rows[at], "top")
    _rule(grid.rows[-1], "bottom")
    note = document.add_paragraph()
    note.paragraph_format.space_before = Pt(4)
    note.add_run("Note. ").italic = True
    note.add_run(_one_line(table.note))
    document.save(file := io.BytesIO())
    return file.getvalue()


def _rule(row: Any, side: str) -> None:
    """python-docx has no call for a cell's borders."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    for cell in row.cells:
        properties = cell._tc.get_or_add_tcPr()
        if (borders := properties.find(qn("w:tcBorders"))) is None:
            properties.append(borders := OxmlElement("w:tcBorders"))
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))


FORMATS: dict[str, tuple[str, Callable[[Table], str | bytes]]] = {
    ".tex": ("LaTeX", latex),
    ".docx": ("Word", word),
    ".md": ("Markdown", markdown),
}
