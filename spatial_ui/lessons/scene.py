"""A screen during a lesson: only the controls and pictures that the step points at, or else all of it.

For the first, the screen runs out of sight and the chosen parts are added afterwards. So no result is drawn
before it is known whether to cover it, and a picture from below the fold can come to the top.
"""

from html import escape

from spatial_ui.display import boxes, components, layout
from spatial_ui.lessons import outcomes, panel
from spatial_ui.lessons.outcomes import Outcome
from spatial_ui.lessons.places import Place
from spatial_ui.runtime import parts, settings, state, visit
from spatial_ui.runtime.parts import Part
from spatial_ui.shell import screens

_MOST_COVERS = 3


def show(place: Place, screen: screens.Screen, presenting: bool) -> bool:
    """Add the panel and the screen. Returns whether the folds at the foot may follow."""
    now, step = visit.current(), place.step
    beside = boxes.box(key="so-lesson")
    here = screen.address == step.address
    if here and all(name in settings.ACTIVITY for name in state.snapshot()):
        # A link need not spell the step out, and that of a variant cannot.
        for name, texts in place.start.items():
            state.put(name, texts)
    covered = here and bool(step.texts.get("predict")) and panel.answer(place) == 0
    whole = state.get("whole", False, {"1": True, "0": False}.__getitem__)
    staged = covered or (here and bool(step.named("pictures")) and not whole)
    now.planted = place.variant.planting
    outcome: Outcome | None = None
    if not place.lesson.is_exercise or place.variant.code:
        outcome = outcomes.offstage(screen) if staged else _whole_screen(screen, presenting)
    with beside:
        panel.show(place, outcome, here=here, presenting=presenting, staged=staged)
    if outcome and staged:
        with boxes.box(key="so-scene"):
            _stage(place, outcome)
    # An exercise's script and numbers would give its truth away.
    return not (staged or place.lesson.is_exercise)


def _whole_screen(screen: screens.Screen, presenting: bool) -> Outcome:
    """The panel stands where the sidebar would, so that becomes a fold."""
    from spatial_ui.shell import page

    now = visit.current()
    sidebar = now.sidebar
    if not presenting:
        with boxes.box(key="so-tucked"):
            now.sidebar = boxes.group("Sidebar: data, variables and neighbours")
    now.stage = boxes.box(key="so-stage", horizontal=True, gap="medium")
    try:
        page.body(screen)
    finally:
        now.sidebar = sidebar
    return outcomes.of(now.main, sidebar)


def _stage(place: Place, outcome: Outcome) -> None:
    now, step = outcome.now, place.step
    on_top = [name for name, part in outcome.pictures.items() if _is_picture(part) and not part.below]
    names = step.named("pictures") or on_top[:_MOST_COVERS]
    chosen = {name: outcome.pictures[name] for name in names if name in outcome.pictures}
    if controls := [outcome.controls[name] for name in step.named("controls") if name in outcome.controls]:
        with boxes.box(key="so-pointed", horizontal=True, gap="medium", vertical_alignment="bottom"):
            for control in controls:
                parts.add(control.kind, control.payload, **control.props)
    if now.refusal:
        layout.message("warning", now.refusal)
    pictures = [name for name, part in chosen.items() if _is_picture(part) or name.startswith("table")]
    asks = bool(step.texts.get("predict"))
    if "figures" in chosen:
        _add(chosen.pop("figures"), asks and "figures" not in step.named("uncover"))
    for name, column in zip(pictures, boxes.picture_row(len(pictures)) if pictures else [], strict=True):
        with column:
            _add(chosen[name], asks and name not in step.named("uncover"))
    for name in chosen:
        if name not in pictures:
            _add(chosen[name], asks and name not in step.named("uncover"))
    if "notices" not in chosen:
        grave = [notice for notice in now.notices if getattr(notice, "grave", False)]
        said = dict.fromkeys([*now.announced, *([] if "reading" in chosen else grave)])
        items = "".join(f"<li>{escape(layout.in_words(notice))}</li>" for notice in said)
        markup = items and f"<ul class='so-notices'>{items}</ul>"
        components.mount("html", "notices", "so-covered" * asks, markup=markup)


def _is_picture(part: Part) -> bool:
    return "so-picture" in outcomes.look(part)["classes"]


def _add(part: Part, covered: bool) -> None:
    """The style sheet keeps a part covered until the panel has an answer, even with no connection."""
    data = part.props["data"]
    classes = [name for name in data["classes"].split() if name not in ("so-short", "so-half")]
    classes += ["so-covered"] if covered else []
    parts.add(part.kind, **part.props | {"data": data | {"classes": " ".join(classes)}})
