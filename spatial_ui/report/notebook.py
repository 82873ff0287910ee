"""A script as a Jupyter notebook."""

import json
import re


def notebook(source: str) -> bytes:
    """The .ipynb file of a script whose cells start with `# %%`, or with `# %% [markdown]` for text."""
    pieces = re.split(r"^# %%( \[markdown\])?.*\n", "# %%\n" + source, flags=re.MULTILINE)
    cells: list[dict] = []
    for is_text, body in zip(pieces[1::2], pieces[2::2], strict=True):
        if not body.strip():
            continue
        body = re.sub(r"^# ?", "", body, flags=re.MULTILINE) if is_text else body
        cell: dict = {"id": f"cell-{len(cells) + 1}", "metadata": {}, "source": body.strip("\n")}
        code: dict = {"cell_type": "code", "execution_count": None, "outputs": []}
        cells.append(cell | ({"cell_type": "markdown"} if is_text else code))
    metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    document = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(document, indent=1, ensure_ascii=False).encode()
