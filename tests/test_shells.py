"""The manual's commands reach simstudy alike from bash, zsh and PowerShell, in any code page."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import simstudy
from simstudy.config import loading
from simstudy.runtime.shell import quoted

ROOT = Path(__file__).parents[1]
# Legacy is how Windows PowerShell 5.1 passes arguments.
SHELLS = {
    "bash": ("bash", "-c", ""),
    "zsh": ("zsh", "-c", ""),
    "pwsh": ("pwsh", "-Command", ""),
    "pwsh as 5.1": ("pwsh", "-Command", "$PSNativeCommandArgumentPassing = 'Legacy'"),
}
OVERRIDE = r"""['"]?(?:[+~]\w+\.|sweep\.|analysis\.|n=|replications=)[^`]*"""


def commands():
    """Whole ones, and the flags and overrides that the text shows."""
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))):
        text = page.read_text("utf-8")
        for block in re.findall(r"```(?:sh|console)\n(.*?)```", text, re.S):
            yield from re.findall(r"^(?:\$ )?(simstudy .*?)(?: +#.*| > .*)?$", block, re.M)
        yield from re.findall(r"`(simstudy [^`>|]*)", text)
        for words in re.findall(rf"`(--\w[^`]*|{OVERRIDE})`", text):
            yield f"simstudy {words}"


COMMANDS = list(dict.fromkeys(commands()))
WORDS = ["sweep.r=[0,1]", "~scores.CL", "a b", "x == 'US' and y != 1", "$HOME", "=a", "@a", "a;b"]


def test_no_command_needs_what_windows_powershell_lacks():
    assert len(COMMANDS) > 80
    for command in COMMANDS:
        assert not re.search(r"\\$|&&", command), command
        assert '"' not in "".join(shlex.split(command)), command
        assert "," not in re.sub(r"""'[^']*'|"[^"]*\"""", "", command), command


@pytest.mark.skipif(os.name != "posix", reason="stands in for simstudy with a script")
@pytest.mark.parametrize("name", SHELLS)
def test_each_shell_passes_the_same_arguments(name, tmp_path):
    shell, flag, setting = SHELLS[name]
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    echo = tmp_path / "simstudy"
    echo.write_text("#!/bin/sh\nprintf '%s\\t' \"$@\"\necho\n")
    echo.chmod(0o755)
    lines = [*COMMANDS, " ".join(["simstudy", *map(quoted, WORDS)])]
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    env |= {"POWERSHELL_TELEMETRY_OPTOUT": "1", "POWERSHELL_UPDATECHECK": "Off"}
    script = "\n".join([setting, *lines])
    ended = subprocess.run([shell, flag, script], env=env, capture_output=True, text=True)
    assert ended.stderr == ""
    received = [line.split("\t")[:-1] for line in ended.stdout.splitlines()]
    assert received == [*(shlex.split(command)[1:] for command in COMMANDS), WORDS]


def in_code_page(encoding, *words):
    env = os.environ | {"PYTHONIOENCODING": encoding}
    ended = subprocess.run([sys.executable, "-m", "simstudy", *words], env=env, capture_output=True)
    return ended.stdout + ended.stderr


STUDY = {
    "title": "Böen für σ ≥ 1",
    "replications": 5,
    "n": 5,
    "outcome": "Normal(−1, 1)",
    "forecasters": {"μ = −1": "Normal(−1, 1)"},
    "scores": {"CRPS": "crps"},
}


def test_a_shown_experiment_survives_the_code_page(tmp_path):
    (given := tmp_path / "given.yaml").write_text(json.dumps(STUDY, ensure_ascii=False), "utf-8")
    shown = in_code_page("cp1252", "show", given)
    for encoding in ("ascii", "utf-16"):  # Windows PowerShell redirects to the second.
        (tmp_path / "mine.yaml").write_text(shown.decode("ascii"), encoding)
        assert loading.compose(tmp_path / "mine.yaml").content == STUDY


@pytest.mark.usefixtures("no_figures")
def test_a_table_is_utf8_and_a_message_is_spelled_out(tmp_path):
    simstudy.run(STUDY, out=tmp_path, workers=1)
    assert "μ = −1" in in_code_page("cp1252", "table", tmp_path, "--format", "markdown").decode()
    message = in_code_page("ascii", "table", tmp_path, "--where", "forecaster=x").decode("ascii")
    assert "mu = -1" in message
