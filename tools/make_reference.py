"""Print docs/reference.md from the plugins' and commands' own declarations."""

import json
import os
import subprocess
import sys


def _fmmcore(*arguments: str) -> str:
    command = [sys.executable, "-m", "fmmcore", *arguments]
    return subprocess.check_output(command, text=True, env=os.environ | {"COLUMNS": "100"})


def main() -> None:
    print("# Plugin reference\n")
    print("Made by `python tools/make_reference.py > docs/reference.md`.")
    print("`fmmcore plugins` shows the same for your installation.")
    for plugin in map(json.loads, _fmmcore("plugins", "--json").splitlines()):
        if plugin["package"].split()[0] != "fmmcore":
            continue
        print(f"\n## `{plugin['plugin']}`\n\n| Component | Kind | Job |\n|---|---|---|")
        for component in plugin["components"]:
            print("| `{name}` | {kind} | {summary} |".format(**component))
        if plugin["options"]:
            print("\n| Option | Default | Values | Meaning |\n|---|---|---|---|")
        for option in plugin["options"]:
            name, default = f"{plugin['plugin']}.{option['name']}", json.dumps(option["default"])
            print(f"| `{name}` | `{default}` | {option['allowed']} | {option['help']} |")


if __name__ == "__main__":
    main()
