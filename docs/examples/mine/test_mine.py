import pytest

from fmmcore import testing


@pytest.mark.parametrize("component", testing.components("mine"))
def test_conforms(component):
    testing.check(component)
