"""Keep schemes/records, and print docs/records.md from it.

python tools/records.py [--add STORE "the command that filled it"]... > docs/records.md
"""

import argparse
import gzip
import re
from dataclasses import dataclass, replace
from pathlib import Path

from fmmcore import Format, KnownRanks, Pipeline, Store, counts_for

FOLDER = Path(__file__).parent.parent / "schemes" / "records"
RINGS = ("ZT", "Z", "Q")
MARK = ". Command: "

INTRODUCTION = """\
# Records

These ranks are below the published ranks that we compared with; newer ones may exist. Each links
to an explicit scheme, whose file holds its recipe and credits its ingredients. A scheme over ZT
also counts for Z and Q, and one over Z for Q. Check them with `fmmcore verify schemes/records`.

In the commands, `ingredients` is a folder of published schemes: see
[composing](compose.md#results). `ternarize` gets one of those, or a result of `compose`.
A run with several workers or a time limit does not repeat exactly.

`python tools/records.py` writes this page.
"""


@dataclass(frozen=True)
class Record:
    format: Format
    rank: int
    ring: str

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.format}_r{self.rank}_{self.ring}.json.gz"

    @property
    def command(self) -> str:
        """From the head of the file, which spares reading all the coefficients."""
        with gzip.open(self.path, "rt") as file:
            found = re.search(re.escape(MARK) + '([^"]*)"', file.read(1 << 16))
        return found[1] if found else ""


def present() -> list[Record]:
    names = (re.fullmatch(r"(.+)_r(\d+)_(\w+)\.json\.gz", x.name) for x in FOLDER.glob("*.gz"))
    return [Record(Format.of(name[1]), int(name[2]), name[3]) for name in names if name]


def winners(records: list[Record], known: KnownRanks) -> dict[tuple[Format, str], Record]:
    """For each format and ring that is beaten, the lowest record; of equal ones, the simplest."""
    best: dict[tuple[Format, str], Record] = {}
    for record in sorted(records, key=lambda x: (x.format, x.rank, RINGS.index(x.ring))):
        for ring in RINGS:
            listed = known.get(record.format, ring)
            if listed and record.rank < listed.rank and counts_for(record.ring, ring):
                best.setdefault((record.format, ring), record)
    return best


def add(path: str, command: str, known: KnownRanks) -> None:
    """Take a store's records that fmmcore made, and drop those that they supersede."""
    old, pipeline = present(), Pipeline(())
    with Store(path, create=False) as store:
        pools = {Record(x.format, x.rank, x.ring): x for x in store.pools() if x.ring in RINGS}
        for record in set(winners([*old, *pools], known).values()).difference(old):
            scheme = store.get(pools[record]).scheme
            if scheme.origin.operator and not scheme.origin.file:
                origin = replace(scheme.origin, note=scheme.origin.note + MARK + command)
                pipeline.write(scheme.with_origin(origin), record.path)
    for record in set(present()).difference(winners(present(), known).values()):
        record.path.unlink()


def page(known: KnownRanks) -> str:
    best = winners(present(), known)
    commands = {record: record.command for record in set(best.values())}
    counts = ", ".join(f"{sum(key[1] == ring for key in best)} over {ring}" for ring in RINGS)
    lines = [
        INTRODUCTION,
        f"Formats: {counts}.\n",
        "| Format | Ring | Our rank | Published | Date | Source | Command |",
        "|---" * 7 + "|",
    ]
    for (format, ring), record in sorted(best.items(), key=lambda x: (x[0][0], x[0][1])):
        listed = known.get(format, ring)
        assert listed
        lines.append(
            f"| {format} | {ring} | [{record.rank}](../schemes/records/{record.path.name}) "
            f"| {listed.rank} | {listed.date} | {listed.source} | `{commands[record]}` |"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--add", nargs=2, action="append", default=[], metavar=("STORE", "COMMAND"))
    known = KnownRanks()
    for path, command in parser.parse_args().add:
        add(path, command, known)
    print(page(known))


if __name__ == "__main__":
    main()
