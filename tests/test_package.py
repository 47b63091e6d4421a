import ast
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# From the top down. A part may import from its own line and from those below.
LAYERS = [
    "__init__ __main__ cli",
    "comparison evaluation reproduction",
    "study",
    "report",
    "engine",
    "analyses",
    "spec",
    "data models",
    "propriety",
    "scores inference diagnostics",
    "distributions weights",
    "arrays atomic containers errors host quadrature streams",
]


def imported_parts(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "simstudy":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("simstudy."):
            yield node.module.split(".")[1]


def test_imports_point_downwards():
    depth = {part: depth for depth, line in enumerate(LAYERS) for part in line.split()}
    package = ROOT / "simstudy"
    upwards = [
        (file.name, part)
        for file in package.rglob("*.py")
        for part in imported_parts(file)
        if depth[part] < depth[file.relative_to(package).parts[0].removesuffix(".py")]
    ]
    assert upwards == []


def test_help_imports_nothing_heavy():
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "simstudy", "--help"],
        capture_output=True,
        text=True,
    )
    assert "reproduce" in ended.stdout
    assert [name for name in ("numpy", "hydra", "pydantic", "rich") if name in ended.stderr] == []


@pytest.mark.skipif(os.name != "posix", reason="assumes bin/ in a virtual environment")
def test_the_wheel_reproduces_a_study_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        wheel,
    ]
    subprocess.run(install, check=True, capture_output=True)
    # The dependencies are borrowed. A folder added in this way does not bring the checkout along.
    [packages] = (tmp_path / "env/lib").glob("*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    command = [tmp_path / "env/bin/simstudy", "reproduce", "holzmann2017/scenario_a"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert (packages / "simstudy/py.typed").exists()
    assert (tmp_path / "figures/holzmann2017_scenario_a_rejections.pdf").exists()
    assert "CL and wCRPS fall to 0" in (tmp_path / "results/report.html").read_text(
        encoding="utf-8"
    )
