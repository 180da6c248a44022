import re
import shlex
import subprocess
import sys

import pytest

from support import ROOT, cli

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def output_of(script):
    return subprocess.check_output([sys.executable, script], text=True, timeout=300)


@pytest.mark.parametrize("example", sorted(DOCS.glob("examples/*.*")), ids=lambda path: path.name)
def test_pages_show_the_example_files_as_they_are(example):
    assert any(example.read_text("utf-8") in page.read_text("utf-8") for page in PAGES)


def test_the_python_examples_run(scratch):
    assert output_of(DOCS / "examples/search.py") == "3x3x3 23\n"
    assert "ok 3x3x3 rank 23 ZT" in cli("verify", "out").stdout
    assert output_of(DOCS / "examples/shear.py") == "<Scheme 3x3x3 rank 23 over Z2>\n"


def test_the_command_line_examples_run(scratch):
    command = re.search("(?m)^fmmcore (run .*)", (DOCS / "pipelines.md").read_text("utf-8"))[1]
    assert " 23 " in cli(*shlex.split(command)).stdout
    assert (
        " 7 "
        in cli(
            "run", "2x2x2", "--config", DOCS / "examples/pipeline.toml", "--target-rank", 7
        ).stdout
    )


def test_the_reference_is_current():
    assert output_of(ROOT / "tools/make_reference.py") == (DOCS / "reference.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
