"""The names that the package `fmmcore` exports."""

from ._cluster import Cluster
from ._components import (
    Command,
    Component,
    FileFormat,
    Operator,
    PostProcessor,
    RingBackend,
    Route,
    StorePolicy,
)
from ._errors import FmmError, PluginError, WrongSchemeError
from ._format import Format
from ._hooks import HOOK_VERSION, hookimpl
from ._known import KnownRank, KnownRanks
from ._library import library
from ._moves import Move, Terms
from ._options import Option
from ._origin import Origin
from ._pipeline import Pipeline
from ._population import Population
from ._rings import counts_for, modulus_of, ring_name
from ._run import Result
from ._scheme import Scheme
from ._search import Progress
from ._source import Source
from ._store import Entry, Pool, Store
from ._task import Job, Task

__all__ = [
    "HOOK_VERSION",
    "Cluster",
    "Command",
    "Component",
    "Entry",
    "FileFormat",
    "FmmError",
    "Format",
    "Job",
    "KnownRank",
    "KnownRanks",
    "Move",
    "Operator",
    "Option",
    "Origin",
    "Pipeline",
    "PluginError",
    "Pool",
    "Population",
    "PostProcessor",
    "Progress",
    "Result",
    "RingBackend",
    "Route",
    "Scheme",
    "Source",
    "Store",
    "StorePolicy",
    "Task",
    "Terms",
    "WrongSchemeError",
    "counts_for",
    "hookimpl",
    "library",
    "modulus_of",
    "ring_name",
]
