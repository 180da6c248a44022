import pytest

from fmmcore import Component, testing


@pytest.mark.parametrize("component", testing.components("example"))
def test_conforms(component: type[Component]) -> None:
    testing.check(component)
