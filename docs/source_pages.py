"""For MkDocs: a link from the manual to a file outside it leads to a page that shows the file.

The same link works as it is where the Markdown is read in a checkout.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
_LINK = re.compile(r"\]\((\.\./[^)#]+)\)")


def _outside(page: Path, target: str) -> Path | None:
    path = (page.parent / target).resolve()
    return path.relative_to(ROOT) if path.is_file() and not path.is_relative_to(DOCS) else None


def on_files(files: Any, config: Any) -> Any:
    linked = {
        _outside(page, target)
        for page in DOCS.rglob("*.md")
        for target in _LINK.findall(page.read_text("utf-8"))
    }
    for path in sorted(filter(None, linked)):
        language = "python" if path.suffix == ".py" else "text"
        content = f"# {path.as_posix()}\n\n````{language}\n{(ROOT / path).read_text('utf-8')}````\n"
        files.append(File.generated(config, f"source/{path.as_posix()}.md", content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    here = DOCS / page.file.src_uri

    def relinked(match: re.Match[str]) -> str:
        if (path := _outside(here, match[1])) is None:
            return match[0]
        return f"]({Path(os.path.relpath(DOCS / 'source' / path, here.parent)).as_posix()}.md)"

    return _LINK.sub(relinked, markdown)
