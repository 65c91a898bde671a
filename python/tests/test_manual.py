"""Runs the Python in README.md and docs/*.md: a page's blocks in order, with the inputs that the pages take for granted."""

import re
import runpy
import textwrap
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
FENCED = re.compile(r"^ *```python\n(.*?)^ *```", re.DOTALL | re.MULTILINE)

# internal/recipes runs recipes.md, whose blocks need the files of its shell commands.
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if page.name != "recipes.md"]


def source_of(page):
    """Keeps each line at its number, so that a traceback points into the page."""
    text, source = page.read_text(encoding="utf-8"), ""
    for block in FENCED.finditer(text):
        source += "\n" * (text.count("\n", 0, block.start(1)) - source.count("\n")) + textwrap.dedent(block[1])
    return source


@pytest.mark.parametrize("page", [page for page in PAGES if source_of(page)], ids=lambda page: page.name)
def test_the_page_runs(page, x, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vectors = {"x": x, "ids": [f"doc{i}" for i in range(len(x))], "queries": x[:3], "labels": x[:, 0] > 0}
    problem = {"A": np.eye(2), "B": np.ones((1, 2)), "V": np.zeros((1, 2))}
    script = tmp_path / f"{page.name}.py"
    script.write_text(source_of(page), encoding="utf-8")
    names = runpy.run_path(str(script), {"numpy": np, **vectors, **problem})
    if page.name == "python.md":
        assert names["found"][2, 0] == "doc2" and len(names["index"]) == len(x) and names["pipeline"].score(x, names["labels"]) > 0.9
