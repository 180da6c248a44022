"""The schemes that are installed with the package."""

from pathlib import Path


def library() -> Path:
    """The folder of the shipped schemes; each file is named like `4x4x4_r49_ZT.json.gz`."""
    package = Path(__file__).parent
    installed = package / "schemes"
    return installed if installed.is_dir() else package.parent / "schemes"
