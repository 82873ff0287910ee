"""Controls. Each is tied to one setting of the address by its name, and returns its value."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import spatial_core as sc
from spatial_ui.display import components, palette
from spatial_ui.inputs import widgets
from spatial_ui.runtime import state, visit

N = TypeVar("N", int, float)
T = TypeVar("T")
_ON_STAGE = ("k", "upper", "w_scale", "w_power", "w_alpha", "w_beta")
_DECIDING = {"model", "estimator", "effects"}  # a change of one of these replaces what no longer suits it
_SPATIAL = {"lam": ("λ", "spillover in y", palette.LAM), "rho": ("ρ", "spillover in errors", palette.RHO)}


def _bind(kind: str, name: str, label: str, value: Any, **look: Any) -> None:
    """A widget that shows a setting and changes it."""
    widgets.field(kind, f"setting-{name}", label, value, lambda new: state.change({name: new}), **look)


def choice(
    name: str,
    label: str,
    options: Mapping[T, str],
    default: T | None = None,
    *,
    buttons: bool = False,
    help: str | None = None,
    elsewhere: Mapping[str, str] | None = None,
    **look: Any,
) -> T:
    """One of `options`, which maps short stable values to labels. `buttons` suits two to four short ones.

    `elsewhere` labels the values that other screens of the family offer. The visitor keeps one of those,
    and is told what this screen shows instead.
    """
    spelled = {state.encode(value)[0]: value for value in options}
    value = default if default in options else next(iter(options))
    asked = state.get(name, "", str)
    now = visit.current()
    if elsewhere and asked in elsewhere and asked not in spelled and not now.store.changed & _DECIDING:
        now.notices.append(
            f"{label}: you chose “{elsewhere[asked]}”, which is not offered here, so this screen shows "
            f"“{options[value]}”."  # type: ignore[index]
        )
    else:
        value = state.get(name, value, spelled.__getitem__)
    labels = _distinct({text: options[value] for text, value in spelled.items()})
    _bind(
        "segments" if buttons else "menu",
        name,
        label,
        state.encode(value)[0],
        options=labels,
        help=help,
        **look,
    )
    return value  # type: ignore[return-value]


def choices(
    name: str, label: str, options: Mapping[str, str], default: Sequence[str] = (), help: str | None = None
) -> list[str]:
    """Several of `options`. The setting is repeated in the address, and empty for none."""

    def parse(texts: list[str]) -> list[str]:
        given = list(dict.fromkeys(filter(None, texts)))
        known = [text for text in given if text in options]
        # A choice that another control has just ruled out takes only itself away.
        if known != given and (visit.current().arrived or not known):
            raise ValueError
        state.put(name, known)
        return known

    value = state.get_all(name, [item for item in default if item in options], parse)
    _bind("several", name, label, value, options=_distinct(options), help=help)
    return value


def defaults_on_show() -> state.Values:
    """The variables and the kind of W of this screen, spelled out: their defaults change as files are
    added.
    """
    now = visit.current()
    keys = {f"setting-{name}": name for name in ("y", "x", "w")}
    fields = (part.props for root in (now.sidebar, now.main) for part in root.walk())
    return {keys[field["key"]]: state.encode(field["value"]) for field in fields if field.get("key") in keys}


def _distinct(labels: Mapping[str, str]) -> dict[str, str]:
    """Streamlit tells options apart by their labels."""
    words = list(labels.values())
    return {key: f"{text} ({key})" if words.count(text) > 1 else text for key, text in labels.items()}


def checkbox(name: str, label: str, default: bool = False, help: str | None = None) -> bool:
    value = state.get(name, default, {"1": True, "0": False}.__getitem__)
    _bind("toggle", name, label, value, help=help)
    return value


def number(name: str, label: str, default: float, low: float, high: float) -> float:
    """A typed number, for a value whose order of magnitude is unknown."""
    value = state.get(name, default, within(low, high, float))
    _bind("number", name, label, value, low=low, high=high)
    return value


def within(low: N, high: N, kind: type[N]) -> Callable[[str], N]:
    def parse(text: str) -> N:
        if not low <= (value := kind(text)) <= high:
            raise ValueError
        return value

    return parse


def slider(
    name: str,
    label: str,
    low: N,
    high: N,
    default: N,
    step: N | None = None,
    *,
    unit: str = "",
    colour: str | None = None,
    marks: Mapping[str, float] | None = None,
    accept: tuple[N, N] | None = None,
    labels: Sequence[str] | None = None,
    play: bool = False,
) -> N:
    """A slider that reports while it is dragged. Start `label` with the symbol: "k  neighbours".

    It is whole-numbered if `default` is an int. `marks` names places on the track. A link may give any
    value in `accept`, and the track stretches to it. `labels` replace the numbers low, low + 1, ….
    `play` adds a button that plays through the values.
    """
    whole = isinstance(default, int)
    kind: Any = int if whole else float
    parse: Any = within(*(accept or (low, high)), kind)
    value: N = state.get(name, min(max(default, low), high), parse)
    pace = step or (1 if whole else round_step(high - low))
    # The track's positions are low + n·step, so its ends go to round multiples of the step.
    start = low if whole else math.ceil(min(low, value) / pace - 1e-9) * pace
    with _home_of(name):
        components.mount(
            "slider",
            name,
            name=name,
            label=label,
            low=float(f"{min(start, value) if whole else start:.10g}"),
            high=float(max(high, value)),
            value=value,
            step=pace,
            unit=unit,
            colour=colour,
            marks={text: float(at) for text, at in (marks or {}).items()},
            labels=labels and list(labels),
            play=play,
        )
    return value


def _home_of(name: str) -> Any:
    """The main sliders of W stay within reach when the sidebar is hidden or holds a lesson."""
    now = visit.current()
    return now.stage if now.stage and now.in_sidebar and name in _ON_STAGE else contextlib.nullcontext()


def round_step(span: float) -> float:
    """A step of 1, 2 or 5 times a power of ten that gives a hundred positions or more."""
    power = 10.0 ** math.floor(math.log10(span / 100)) if span > 0 else 1.0
    return float(f"{max((m for m in (1, 2, 5) if m * power <= span / 99.9), default=1) * power:.3g}")


def spatial_slider(
    name: str, w: sc.Weights, default: float, *, mirrored: bool = False, label: str | None = None
) -> float:
    """The slider for "lam" or "rho", which stops one step inside the range that W allows.

    `default` is a share of the upper end, so it suits any style of W. `mirrored` is for moving averages.
    """
    symbol, meaning, colour = _SPATIAL[name]
    lowest, highest = w.lambda_range
    if mirrored:
        lowest, highest = -highest, -lowest
    step = round_step(w.lambda_range[1])
    # Dense weights can allow λ far below −1, where nothing is left to see.
    lowest, highest = max(lowest, -3 * w.lambda_range[1]), min(highest, 3 * w.lambda_range[1])
    ends = math.floor(lowest / step + 1e-6) + 1, math.ceil(highest / step - 1e-6) - 1
    low, high = (float(f"{end * step:.10g}") for end in ends)
    value = state.get(name, 0.0, within(-1e6, 1e6, float))
    if not low <= value <= high and not visit.current().arrived:
        state.put(name, moved := min(max(value, low), high))
        state.announce(f"These weights do not allow {symbol} = {value:g}, so it moved to {moved:g}.")
    start = float(f"{round(default * w.lambda_range[1] / step) * step:.10g}")
    return slider(name, label or f"{symbol}  {meaning}", low, high, start, step, colour=colour, play=True)


def seed(label: str | None = "New draw") -> int:
    """The seed of the screen's randomness, with a button that moves on to the next unless `label` is None."""
    value = state.get("seed", 1, within(0, 2**32, int))
    if label:
        widgets.button(label, {"seed": value + 1}, icon="casino")
    return value
