"""Every key of an experiment, option of an analysis and flag of a command is in the manual."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

import pytest
from pydantic import BaseModel

from simstudy.analyses.base import Analysis
from simstudy.analyses.kinds import BUILT_IN as KINDS
from simstudy.analyses.kinds import built_in_kind
from simstudy.cli.arguments import parse
from simstudy.config.schema import Config

DOCS = Path(__file__).parents[1] / "docs"


def prose(page: Path) -> str:
    """Without the code blocks, since an example alone does not say what a key means."""
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def undocumented(names: Iterable[str], text: str) -> list[str]:
    in_code_font = " ".join(re.findall(r"`([^`]+)`", text))
    return sorted(set(names) - set(re.findall(r"(?:--)?\w[\w-]*", in_code_font)))


def schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    inner = get_args(annotation)
    if not inner and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        inner = tuple(field.annotation for field in annotation.model_fields.values())
    for each in inner:
        yield from schemas_in(each)


def help_of(capsys: pytest.CaptureFixture[str], *command: str) -> str:
    with pytest.raises(SystemExit):
        parse([*command, "--help"])
    return capsys.readouterr().out


@pytest.fixture(scope="module")
def manual():
    return "\n".join(map(prose, sorted(DOCS.glob("*.md"))))


@pytest.mark.parametrize("schema", dict.fromkeys(schemas_in(Config)), ids=lambda s: s.__name__)
def test_every_key_is_documented(schema, manual):
    assert undocumented(schema.model_fields, manual) == []


@pytest.mark.parametrize("kind", KINDS)
def test_every_option_of_an_analysis_is_in_its_section(kind):
    opening, *sections = prose(DOCS / "analyses.md").split("\n## ")
    assert undocumented([kind, *Analysis.model_fields], opening) == []
    own = [text for text in sections if f"`{kind}`" in text.partition("\n")[0]]
    assert own, f"No heading of analyses.md names `{kind}`."
    analysis = built_in_kind(kind)
    options = analysis.model_fields.keys() - Analysis.model_fields.keys()
    # A kind that extends another may refer to it for the options that they share.
    for other in KINDS.keys() - {kind}:
        if issubclass(analysis, base := built_in_kind(other)) and (f"`{other}`" in own[0]):
            options -= base.model_fields.keys()
    assert undocumented(options, own[0]) == []


def test_every_flag_is_documented(manual, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("NO_COLOR", "1")
    commands = re.findall(r"^    (\w+)", help_of(capsys), re.M)
    assert {"run", "reproduce", "evaluate"} <= set(commands)
    missing = {}
    for command in ([], *([name] for name in commands)):
        flags = re.findall(r"^  (?:-\w[^,\n]*, )?(--[\w-]+)", help_of(capsys, *command), re.M)
        flags.remove("--help")
        if absent := undocumented(flags, manual):
            missing[" ".join(["simstudy", *command])] = absent
    assert missing == {}
