"""The meta-operators, which change a scheme's format (arXiv:2606.02480, section 2.2)."""

from fmmcore import Operator, hookimpl

from .oblique import Oblique
from .operators import Extend, Merge, Product, Project


@hookimpl
def fmmcore_operators() -> list[type[Operator]]:
    return [Extend, Merge, Product, Project, Oblique]
