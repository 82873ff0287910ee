"""The file itself: the layout, what was held fixed, the credit, and all that a browser would fetch."""

import base64
import gzip
import json
import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from html import escape

import spatial_core as sc
from spatial_ui.display.layout import without_hint
from spatial_ui.display.text import number
from spatial_ui.runtime import parts, state, work
from spatial_ui.runtime.parts import Part
from spatial_ui.runtime.settings import ACTIVITY
from spatial_ui.runtime.visit import Visit
from spatial_ui.shell import assets, recording, screens
from spatial_ui.standalone import sweep

# Base64 adds a third, and the scripts and outlines take up to 4 MB: the file then stays under 15 MB.
_FRAME_BYTES = 7_000_000
_LEFT_OUT = (*ACTIVITY.names.split(), "pending", "pin")
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval' blob:; style-src 'unsafe-inline'; "
    "font-src data:; img-src data: blob:; connect-src data:"
)


@dataclass(frozen=True)
class Extras:
    """What a page of a lesson has beyond its screen. `files` are data URLs, by name."""

    settings: state.Values = field(default_factory=dict)
    scripts: list[str] = field(default_factory=list)
    style: str = ""
    files: dict[str, str] = field(default_factory=dict)


def write(
    screen: screens.Screen,
    settings: state.Values,
    slider: str | None,
    doing: work.Work,
    extras: Extras | None = None,
) -> str:
    """One HTML file that shows this address, and in which the slider of this name works."""
    left_out = [name for name in _LEFT_OUT if name != "step" or "lesson" in settings]
    settings = {name: texts for name, texts in settings.items() if name not in left_out}
    extras = extras or Extras()
    settings |= extras.settings
    start = recording.record(screen, settings, doing=doing)
    if start.refusal:
        raise sc.InputError(start.refusal)

    def at_value(value: float, share: float) -> Visit:
        doing.overall = share, "Computing the page at each stop of the slider."
        moved = start.store.values | {str(slider): state.encode(value)}
        return recording.record(screen, moved, moved=True, doing=doing)

    swept = sweep.sweep(start, slider, at_value, _FRAME_BYTES)
    title, question = escape(screen.title), escape(screen.question)
    body = f"""<header class="so-head"><h1>{title}</h1><p>{question}</p></header>
{'<div data-key="slider" role="region" aria-label="Setting"></div>' if swept.slider else ""}
<main>{_layout(start.main, sweep.shown(start))}</main>
<footer><p>{escape(" · ".join(_held_fixed(start, slider)))}</p><p>{escape(credit(start))}</p></footer>"""
    return document(screen.title, body, swept, extras)


def document(title: str, body: str, swept: sweep.Sweep, extras: Extras | None = None) -> str:
    """The file around some markup, whose live parts are in `swept`."""
    extras = extras or Extras()
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)} · Spillover</title>
<style>{_theme()}{_katex_style()}{assets.text("parts.css")}{assets.text("saved/page.css")}
{extras.style}</style>
<noscript>This page draws its pictures with JavaScript, which is switched off.</noscript>
{body}
<script type="application/gzip" id="so-bundle">{_bundle(swept, extras)}</script>
<script>{assets.text("saved/start.js")}</script>
</html>
"""


def section(run: Visit, swept: sweep.Sweep, suffix: str) -> str:
    """A whole screen, at rest, as one of several in a document. Its parts join `swept`, their keys with
    `suffix`.
    """
    fixed = escape(" · ".join(_held_fixed(run, None)))
    shown = sweep.shown(run, below=True)
    for part in shown:
        part.props["key"] += suffix
        if "title" in part.props["data"]:
            part.props["data"]["title"] = without_hint(part.props["data"]["title"])
    swept.add(0, run, shown)
    return f"<div class=so-screen>{_layout(run.main, shown)}</div><footer><p>{fixed}</p></footer>"


def _layout(part: Part, shown: Collection[Part]) -> str:
    """The columns of the screen around its live parts. Those with nothing to show fall away."""
    if part in shown:
        return f'<div data-key="{escape(part.props["key"])}"></div>'
    inside = [_layout(child, shown) for child in part.children]
    if part.kind != "columns" or not any(inside):
        return "".join(inside)
    cells = zip(part.props["widths"], inside, strict=True)
    row = "".join(f'<div style="flex: {width:g}">{markup}</div>' for width, markup in cells if markup)
    return f'<div class="so-row">{row}</div>'


def _held_fixed(now: Visit, slider: str | None) -> Iterator[str]:
    """The other controls with their values: those in plain view, and those that were changed."""
    tucked = [
        inner for kind in ("group", "popover") for box in recording.every(now, kind) for inner in box.walk()
    ]
    for part in (*now.sidebar.walk(), *now.main.walk()):
        kind, _, name = part.props.get("key", "").partition("-")
        if kind not in ("setting", "slider") or name == slider:
            continue
        if (part in tucked or part.below or name == "classes") and name not in now.store.values:
            continue
        look = part.props["data"] if part.kind == parts.LIVE else part.props
        if words := _in_words(look):
            yield f"{look['label'].split('  ')[0].partition(':')[0]}: {words}"


def _in_words(look: dict) -> str:
    value = look["value"]
    if "options" in look:
        return ", ".join(look["options"][one] for one in (value if isinstance(value, list) else [value]))
    if isinstance(value, bool):
        return "yes" if value else ""
    if look.get("labels"):
        return look["labels"][int(value - look["low"])]
    return f"{number(value)} {look.get('unit', '')}".strip()


def credit(now: Visit) -> str:
    made = f"Made with Spillover {sc.__version__}, Plotly and KaTeX (MIT licences)."
    if now.study is None:
        return made
    about = now.study.data.about
    source = f" Source: {about.credit}. Terms: {about.terms}." if about.credit else ""
    return f"Data: {about.title}.{source} {made}"


def _bundle(swept: sweep.Sweep, extras: Extras) -> str:
    """The scripts, the outlines and the frames, which saved/start.js unpacks."""
    names = [*assets.modules("saved/page.js"), *assets.modules("chart.js"), "katex.js", *extras.scripts]
    if any('"module":"chart"' in text for text in swept.contents.values()):
        names.append("plotly.min.js")
    outlines = {url: _data_url(shapes.payload) for url, shapes in swept.geometries.items()}
    bundle = {
        "scripts": {name: _script(name) for name in names if name in assets.scripts()},
        "files": outlines | extras.files,
        "slider": swept.slider,
        "frames": [swept.frames[at] for at in sorted(swept.frames)],
        "contents": swept.contents,
    }
    return base64.b64encode(gzip.compress(json.dumps(bundle).encode(), 6, mtime=0)).decode()


def _script(name: str) -> str:
    """A module without an address cannot import by a relative path, so ours import by name."""
    if not assets.scripts()[name].is_relative_to(assets.WEB):
        return assets.text(name)
    return re.sub(
        r'"(\.\.?/[\w./]+\.js)"',
        lambda path: f'"spillover/{assets.resolved(name, path[1])}"',
        assets.text(name),
    )


def _data_url(content: bytes, kind: str = "application/octet-stream") -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _theme() -> str:
    """The app's colours, under the names that Streamlit gives them."""
    themes = tomllib.loads((screens.ROOT / ".streamlit/config.toml").read_text(encoding="utf-8"))["theme"]
    light, dark = (
        "".join(
            re.sub("([A-Z])", r"-\1", f"--st-{name}: {value};").lower()
            for name, value in themes[mode].items()
        )
        for mode in ("light", "dark")
    )
    return f":root {{{light}}} @media (prefers-color-scheme: dark) {{ :root {{{dark}}} }}"


def _katex_style() -> str:
    """KaTeX's rules among Streamlit's, with its fonts written in."""
    folder = assets.package_folder("streamlit") / "static/static/css"
    sheets = "".join(file.read_text(encoding="utf-8") for file in sorted(folder.glob("index.*.css")))
    rules = "".join(rule for rule in re.findall(r"[^{}]+\{[^{}]*\}", sheets) if "katex" in rule.lower())
    return re.sub(
        r"url\((\.\./[^)]+)\)",
        lambda path: f"url({_data_url((folder / path[1]).read_bytes(), 'font/woff2')})",
        rules,
    )
