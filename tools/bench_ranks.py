"""The ranks that `fmmcore run` reaches from nothing in a fixed time, over several seeds."""

import argparse
from statistics import median

from harness import header, row, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "formats",
        nargs="*",
        default=["3x4x5:47", "4x4x4:47", "4x4x5:60", "5x5x5:95"],
        help="FORMAT, or FORMAT:RANK to end a run early at that rank",
    )
    parser.add_argument("--ring", default="Z2")
    parser.add_argument("--time", default="60s")
    parser.add_argument("--workers", default=2)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()

    header("Format", "Ring", "Median rank", "Ranks", "Seconds")
    for text in arguments.formats:
        format, _, target = text.partition(":")
        options = [
            "--ring",
            arguments.ring,
            "--time",
            arguments.time,
            "--workers",
            arguments.workers,
        ]
        options += ["--target-rank", target] if target else []
        ends = [run(format, *options, "--seed", seed + 1) for seed in range(arguments.seeds)]
        ranks = [rank for end in ends for rank in end["best"].values()]
        seconds = (f"{end['seconds']:.0f}" for end in ends)
        row(format, arguments.ring, median(ranks), " ".join(map(str, ranks)), " ".join(seconds))


if __name__ == "__main__":
    main()
