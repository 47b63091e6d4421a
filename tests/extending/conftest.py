import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
BLOCKS = re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', PAGE, re.S)


@pytest.fixture
def manual(tmp_path, monkeypatch):
    """The files of the page Extending, in the working folder. Gives its lines for the shell."""
    monkeypatch.chdir(tmp_path)
    for _, file, content in BLOCKS:
        if file:
            Path(file).write_text(content, "utf-8")
    return [line for kind, _, text in BLOCKS if kind == "sh" for line in text.splitlines()]
