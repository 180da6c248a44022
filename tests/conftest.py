import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fmmcore import Pipeline

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def pipeline():
    return Pipeline()


@pytest.fixture(scope="session")
def corpus():
    folder = os.environ.get("FMMCORE_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FMMCORE_CORPUS does not name a folder of published schemes")
    return Path(folder)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Work in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
