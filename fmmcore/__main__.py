"""The entry point of the `fmmcore` program."""

import gc
import sys

_INTERRUPTED = 130  # as shells report Ctrl-C


def main() -> None:
    try:
        # Imports make no garbage, and looking for some takes a good part of a short command.
        gc.disable()
        from ._cli.main import build, serve

        app = build()
        gc.freeze()
        gc.enable()
        serve(app)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
