"""The files that the browser fetches once and keeps: our scripts, Plotly and KaTeX."""

import hashlib
import importlib.util
import posixpath
import re
from functools import cache
from pathlib import Path

from spatial_ui.shell import serving

WEB = Path(__file__).parents[1] / "web"
ENTRY = "entry.js"
"""It names all modules of the app, so that the browser need not find them one round trip at a time."""


def package_folder(name: str) -> Path:
    spec = importlib.util.find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


@cache
def scripts() -> dict[str, Path]:
    """By their names under web/. Plotly and deck.gl come from their Python packages, KaTeX from Streamlit."""
    found = {file.relative_to(WEB).as_posix(): file for file in sorted(WEB.rglob("*.js"))}
    found["plotly.min.js"] = package_folder("plotly") / "package_data/plotly.min.js"
    found["deck.js"] = package_folder("pydeck") / "nbextension/static/index.js"
    if katex := sorted(package_folder("streamlit").glob("static/static/js/katex.*.js")):
        found["katex.js"] = katex[0]
    return found


@cache
def text(name: str) -> str:
    if name == ENTRY:
        imports = "".join(f'import "./{module}";\n' for module in modules("live/streamlit.js"))
        return imports + 'export { default } from "./live/streamlit.js";\n'
    return scripts().get(name, WEB / name).read_text(encoding="utf-8")


def modules(name: str) -> list[str]:
    """A script and all that it imports at once."""
    found = [name]
    for module in found:
        for path in re.findall(r'^import .*"(\.[^"]+)";$', text(module), re.M):
            if (other := resolved(module, path)) not in found:
                found.append(other)
    return found


def resolved(module: str, path: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(module), path))


@cache
def _version() -> str:
    content = b"".join(file.read_bytes() for file in scripts().values())
    return hashlib.blake2b(content, digest_size=6).hexdigest()


def url(name: str) -> str:
    """The address changes with any of the files, so browsers may keep them for ever."""
    return serving.route(f"web/{_version()}/{name}")
