"""`plugins`: what is installed, with its components and options."""

import json as json_text
from inspect import getdoc
from typing import Any

from .. import Component
from .._hooks import KINDS, kind_of
from .._registry import DISABLE_VARIABLE, Plugin, Registry
from . import options
from .output import emit, note, say

_NEEDED = ("operator", "ring backend", "store policy", "file format")


def _component(component: type[Component]) -> dict[str, str]:
    summary = (getdoc(component) or "").partition("\n")[0]
    return {"kind": kind_of(component)[1], "name": component.name, "summary": summary}


def describe_plugin(plugin: Plugin) -> dict[str, Any]:
    return {
        "plugin": plugin.name,
        "package": plugin.package,
        "components": list(map(_component, plugin.components)),
        "options": [
            {"name": name, "default": each.default, "allowed": each.allowed, "help": each.help}
            for name, each in plugin.options.items()
        ],
    }


def plugins(json: options.Json = False) -> None:
    """List the plugins, their components and their options."""
    registry = Registry()
    for plugin in map(describe_plugin, registry.plugins.values()):
        if json:
            emit(**plugin)
            continue
        say(f"{plugin['plugin']} ({plugin['package']})")
        for component in plugin["components"]:
            say("  {kind} {name}: {summary}".format(**component))
        for option in plugin["options"]:
            default = json_text.dumps(option["default"]).strip('"')
            say(f"  --set {plugin['plugin']}.{option['name']}={default}  ({option['allowed']})")
            say(f"        {option['help']}")
        say("")
    for name, reason in registry.failures.items():
        note(f"warning: plugin {name!r} failed to load: {reason}")
    if registry.disabled:
        note(f"Turned off by {DISABLE_VARIABLE}: {', '.join(sorted(registry.disabled))}")
    present = {kind_of(x)[1] for plugin in registry.plugins.values() for x in plugin.components}
    if missing := [label for _, label in KINDS.values() if label in set(_NEEDED) - present]:
        note(f"Missing: no plugin offers any {', '.join(missing)}.")
