"""The default store policies."""

from fmmcore import StorePolicy, hookimpl

from .admission import Admission, Coefficients
from .selection import Selection


@hookimpl
def fmmcore_store_policies() -> list[type[StorePolicy]]:
    return [Selection, Admission, Coefficients]
