"""Entry points for a test's own plugins, with no installer."""

import os
import tomllib


def pretend_installed(monkeypatch, site, package, entry_points, *sources):
    """Let this process and its children find a package that lies in `site` or in `sources`."""
    info = site / f"{package.replace('-', '_')}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    lines = "".join(f"{name} = {module}\n" for name, module in entry_points.items())
    (info / "entry_points.txt").write_text(f"[fmmcore]\n{lines}")
    for folder in (site, *sources):
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def pretend_project_installed(monkeypatch, site, folder):
    project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
    pretend_installed(
        monkeypatch, site, project["name"], project["entry-points"]["fmmcore"], folder
    )
