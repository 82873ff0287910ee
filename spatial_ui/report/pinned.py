"""The pins with their results, and the one document and script that are made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import count
from string import ascii_lowercase

import spatial_core as sc
from spatial_ui.report import paper, paper_files, pins
from spatial_ui.runtime import visit, work
from spatial_ui.shell import recording, screens
from spatial_ui.standalone import page, sweep


@dataclass(frozen=True)
class Pinned:
    number: int
    pin: pins.Pin
    run: visit.Visit
    """Its screen, as far as the presets."""
    label: str
    """The columns of the table have numbers, and the other pins letters."""

    @property
    def screen(self) -> screens.Screen:
        return screens.SCREENS[self.pin.screen]

    @property
    def usual_title(self) -> str:
        return paper.model_title(self.run.fit) if self.run.fit is not None else self.screen.title

    @property
    def title(self) -> str:
        return self.pin.title or self.usual_title

    @property
    def column(self) -> paper.Column | None:
        if self.run.fit is None or self.run.refusal:
            return None
        return paper.Column(self.label, self.title, self.run.study, self.run.fit)

    @property
    def facts(self) -> str:
        """Its y, x, W and sample."""
        study = self.run.study
        if column := self.column:
            terms = ", ".join(study.short(term.name) for term in column.fit.design.terms[1:]) or "none"
            return (
                f"y: {paper.outcome(column)} · x: {terms} · W: {paper.weights(column)} · "
                f"{paper.sample(column)}"
            )
        if study is None:
            return self.screen.question
        facts = [
            study.y and f"y: {study.short(study.y)}",
            study.w and f"W: {study.in_words(study.w.description)}",
        ]
        return " · ".join([*filter(None, facts), f"{len(study.frame):,} regions"])


def gather(data: str) -> list[Pinned]:
    numbers, letters = map(str, count(1)), iter(ascii_lowercase)
    found = []
    for number, pin in enumerate(pins.listed(), 1):
        run = pin.replayed(data)
        in_table = pin.in_table and run.fit is not None and not run.refusal
        found.append(Pinned(number, pin, run, next(numbers if in_table else letters)))
    return found


def columns(found: Sequence[Pinned]) -> list[paper.Column]:
    return [column for one in found if one.pin.in_table and (column := one.column)]


def _whole(one: Pinned) -> visit.Visit:
    """With the tables below the presets. Downloads are made outside any run."""
    return recording.record(one.screen, one.run.store.values, doing=work.Work(work.PAGES))


def script(found: Sequence[Pinned], runs: Sequence[visit.Visit] | None = None) -> str:
    """Each pin's own script in turn."""
    cells = []
    for one, run in zip(found, runs or map(_whole, found), strict=True):
        if not one.run.refusal:
            title = "".join(filter(str.isprintable, " ".join(one.title.split())))
            cells.append(run.script.source().replace("# %%\n", f"# %%\n# ({one.label}) {title}\n", 1))
    return "\n".join(cells)


def document(title: str, found: Sequence[Pinned], beneath: str) -> str:
    """One HTML file: the table, each pin with its note and its screen, and the script."""
    runs = [_whole(one) for one in found]
    swept = sweep.Sweep()
    sections = [f"<header class='so-head'><h1>{escape(title)}</h1></header>"]
    if fits := columns(found):
        sections.append(f"<h2>Estimates</h2>{paper_files.html(paper.table(fits, beneath))}")
    for one, run in zip(found, runs, strict=True):
        notes = "".join(
            f"<p class='so-own-note'>{escape(line)}</p>" for line in one.pin.note.splitlines() if line
        )
        sections.append(
            f"<h2>({one.label}) {escape(one.title)}</h2><p class='so-facts'>{escape(one.facts)}</p>{notes}"
        )
        if one.run.refusal:
            sections.append(f"<p>This pin cannot be shown. {escape(one.run.refusal)}</p>")
        else:
            sections.append(page.section(run, swept, f"-{one.number}"))
    credit = (
        page.credit(runs[0])
        + " λ multiplies Wy and ρ multiplies Wu; GeoDa, spreg and spatialreg swap the two."
    )
    sections.append(f"<footer><p>{escape(credit)}</p></footer>")
    about = (
        f"With Spillover {sc.__version__}, and any uploaded files in the same folder, it gives every "
        f"number above."
    )
    sections.append(f"<h2>The script</h2><p>{about}</p><pre>{escape(script(found, runs))}</pre>")
    return page.document(title, f"<main class='so-long'>{''.join(sections)}</main>", swept)
