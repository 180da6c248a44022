"""Plugins of other packages, installed as real entry points."""

from pathlib import Path

import pytest

from support import cli, json_lines

HEAD = "import fmmcore\nfrom fmmcore import *\n"
OPERATOR = """
class Mine(Operator):
    name = {name!r}
    def apply(self, task):
        yield task.scheme

@hookimpl
def {hook}():
    return [Mine]
"""
MOD_5 = '''
class Mod5(RingBackend):
    """One plane for each of the values 1 to 4."""
    name = "Z5"
    planes = 4
    def to_planes(self, entries):
        return [entries == value for value in (1, 2, 3, 4)]
    def from_planes(self, planes):
        return sum(value * plane for value, plane in enumerate(planes, 1))
    @staticmethod
    def add(a, b):
        (a1, a2, a3, a4), (b1, b2, b3, b4) = a, b
        a0, b0 = ~(a1 | a2 | a3 | a4), ~(b1 | b2 | b3 | b4)
        return (
            a0 & b1 | a1 & b0 | a2 & b4 | a3 & b3 | a4 & b2,
            a0 & b2 | a1 & b1 | a2 & b0 | a3 & b4 | a4 & b3,
            a0 & b3 | a1 & b2 | a2 & b1 | a3 & b0 | a4 & b4,
            a0 & b4 | a1 & b3 | a2 & b2 | a3 & b1 | a4 & b0,
        )
    @staticmethod
    def negate(a):
        return a[3], a[2], a[1], a[0]
    @staticmethod
    def negative(a):
        return a[2] | a[3]

@hookimpl
def fmmcore_ring_backends():
    return [Mod5]
'''
COMMAND = '''
from fmmcore import cli

class Hello(Command):
    """Greet."""
    name = "hello"
    def run(self, ring: cli.Ring = "ZT"):
        cli.say(f"hello {ring_name(ring)}")

@hookimpl
def fmmcore_commands():
    return [Hello]
'''


@pytest.fixture
def install(scratch, monkeypatch):
    def install(source, name="mine"):
        info = Path("site/theirs-1.0.dist-info")
        info.mkdir(parents=True)
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[fmmcore]\n{name} = theirs\n")
        Path("site/theirs.py").write_text(HEAD + source)
        monkeypatch.setenv("PYTHONPATH", "site")

    return install


def test_an_installed_operator_runs_only_when_listed(install):
    install(OPERATOR.format(name="mine", hook="fmmcore_operators").replace("task.scheme", "1 / 0"))
    assert "mine (theirs 1.0)" in cli("plugins").stdout
    cli("run", "2x2x2", "--steps", "2M")
    failed = cli("run", "2x2x2", "--steps", "2M", "--plugins", "walk,mine", status=2)
    assert "operator 'mine' of plugin 'mine' failed: ZeroDivisionError" in failed.stderr


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        (OPERATOR.format(name="x", hook="fmmcore_operator"), "did you mean fmmcore_operators"),
        (OPERATOR.format(name="walk", hook="fmmcore_operators"), "taken by plugin 'walk'"),
        (OPERATOR.format(name="x", hook="fmmcore_commands"), "not a subclass of Command"),
        (
            OPERATOR.format(name="x", hook="fmmcore_operators").replace("apply", "aply"),
            "lacks apply",
        ),
    ],
    ids=["import", "hook", "clash", "kind", "method"],
)
def test_a_broken_plugin_is_named_and_stops_only_who_asks_for_it(install, source, reason):
    install(source)
    assert reason in cli("run", "2x2x2", "--steps", 1).stderr
    asked = cli("run", "2x2x2", "--plugins", "walk,mine", status=2)
    assert "plugin 'mine' failed to load" in asked.stderr and reason in asked.stderr


def test_a_taken_plugin_name_is_reported(install):
    install("", name="walk")
    result = cli("plugins")
    assert "walk (fmmcore" in result.stdout and "'walk (theirs 1.0)' failed" in result.stderr


def test_the_shipped_walker_and_builders_work_in_a_foreign_ring(install):
    install(MOD_5)
    cli("run", "2x2x3", "--ring", "z5", "--target-rank", 11, "--time", "100s", "-o", "out")
    (line,) = json_lines(cli("verify", "out", "--json"))
    assert (line["ring"], line["rank"], line["valid"]) == ("Z5", 11, True)


def test_a_command(install):
    install(COMMAND)
    assert cli("hello", "--ring", "z2").stdout == "hello Z2\n"
    assert "Greet." in cli("--help").stdout


def test_with_every_plugin_off_the_host_says_what_is_missing(scratch):
    off = {"FMMCORE_DISABLE_PLUGINS": "all"}
    assert "status" in cli("--help", **off).stdout
    assert "no plugin offers any operator, ring backend" in cli("plugins", **off).stderr
    assert "plugin 'walk' is needed" in cli("run", status=2, **off).stderr
    assert "file format" in cli("verify", "x.json", status=2, **off).stderr
    for name, message in (("rings", "no ring backend"), ("policy", "no store policy")):
        assert message in cli("run", status=2, FMMCORE_DISABLE_PLUGINS=name).stderr
    assert not Path("fmmcore.db").exists()
