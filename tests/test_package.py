import ast
import collections
import graphlib
import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from simstudy.runtime.revision import REVISION

ROOT = Path(__file__).parents[1]
# From the top down. A part may import from its own line and from those below.
LAYERS = [
    "__init__ __main__ cli",
    "comparison evaluation reproduction",
    "study",
    "output",
    "engine",
    "analyses",
    "fast",
    "tables",
    "processes",
    "experiment",
    "config language",
    "data models propriety",
    "scores diagnostics",
    "inference weights",
    "distributions",
    "numerics",
    "runtime",
    "errors",
]
PACKAGE = ROOT / "simstudy"
TREES = {
    ".".join(file.relative_to(PACKAGE).with_suffix("").parts): ast.parse(file.read_bytes())
    for file in PACKAGE.rglob("*.py")
}


def imports(tree):
    """Each module of ours with the name that is taken from it; deferred and type-only ones too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("simstudy") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and f"{node.module}.".startswith("simstudy."):
            home = node.module.split(".")[1:]
            for alias in node.names:
                places = ([*home, alias.name], [*home, alias.name, "__init__"], home)
                modules = (".".join(place) for place in (*places, [*home, "__init__"]))
                yield next(module for module in modules if module in TREES), alias.name


def part_of(module):
    return module.partition(".")[0]


def test_imports_point_downwards():
    depth = {part: depth for depth, line in enumerate(LAYERS) for part in line.split()}
    pairs = {(part_of(a), part_of(b)) for a, tree in TREES.items() for b, _ in imports(tree)}
    assert [(a, b) for a, b in pairs if depth[b] < depth[a]] == []


def test_output_imports_no_engine_and_no_analysis():
    trees = [tree for module, tree in TREES.items() if part_of(module) == "output"]
    parts = {part_of(other) for tree in trees for other, _ in imports(tree)}
    assert "experiment" in parts and parts.isdisjoint({"engine", "analyses"})


def test_one_name_is_one_class():
    classes = [node for tree in TREES.values() for node in tree.body if type(node) is ast.ClassDef]
    counts = collections.Counter(node.name for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: {other for other, _ in imports(tree)} for module, tree in TREES.items()}
    assert len([*graphlib.TopologicalSorter(graph).static_order()]) == len(TREES)


def test_no_package_uses_the_private_members_of_another():
    defined, used = collections.defaultdict(set), set()
    for module, tree in TREES.items():
        part = part_of(module)
        used |= {(part, name) for other, name in imports(tree) if part_of(other) != part}
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[node.name].add(part)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined[getattr(node, "attr", None) or node.id].add(part)
            elif isinstance(node, ast.Attribute):
                used.add((part, node.attr))
    private = {(part, name) for part, name in used if re.fullmatch("_[^_].*", name)}
    assert [
        (part, name) for part, name in private if defined[name] and part not in defined[name]
    ] == []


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
    example = (
        "from simstudy.language.plugins import PluginFile;"
        "from simstudy.runtime.revision import REVISION;"
        "print(REVISION, *PluginFile.read('examples/tail_score.py').offers())"
    )
    printed = subprocess.check_output([python, "-c", example], cwd=tmp_path, text=True)
    assert printed.split() == [REVISION, "tail_score"]
    assert (tmp_path / "figures/holzmann2017_scenario_a_rejections.pdf").exists()
    assert "CL and wCRPS falls to 0" in (tmp_path / "results/holzmann2017.html").read_text(
        encoding="utf-8"
    )
