"""The import rules between the host and the plugins."""

import ast
import subprocess
import sys

import pytest

import fmmcore
import fmmcore.cli
from support import ROOT

HEAVY = {"numba", "llvmlite", "sympy", "z3", "pysat"}
LAZY = {"dask", "distributed", "pytest"}  # not needed to start
PUBLIC = {"fmmcore": {*fmmcore.__all__, "cli"}, "fmmcore.cli": set(fmmcore.cli.__all__)}
PLUGINS = sorted(path for path in (ROOT / "plugins").iterdir() if (path / "__init__.py").exists())
EXAMPLE = ROOT / "tools/example_plugin/fmmcore_example"


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name, set()) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module, {alias.name for alias in node.names}


def test_the_host_imports_no_plugin_and_nothing_heavy():
    tops = {module.partition(".")[0] for module, _ in imports(ROOT / "fmmcore")}
    assert "pluggy" in tops
    assert not tops & (HEAVY | {plugin.name for plugin in PLUGINS})


@pytest.mark.parametrize("plugin", [*PLUGINS, EXAMPLE], ids=lambda path: path.name)
def test_a_plugin_imports_only_the_public_api(plugin):
    ours = [(module, names) for module, names in imports(plugin) if module.startswith("fmmcore")]
    assert ours
    for module, names in ours:
        assert module in PUBLIC and names <= PUBLIC[module]


def test_starting_the_cli_loads_nothing_heavy():
    code = "import sys, fmmcore._cli.main as m; m.build(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "fmmcore_walk" in loaded
    assert not (HEAVY | LAZY) & set(loaded)
