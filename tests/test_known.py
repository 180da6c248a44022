from itertools import combinations_with_replacement

import pytest

from fmmcore import FmmError, KnownRanks


def test_the_shipped_table_is_whole():
    known = KnownRanks()
    for format in combinations_with_replacement(range(2, 17), 3):
        ternary, integer, rational = (known.get(format, ring) for ring in ("ZT", "Z", "Q"))
        assert ternary.rank >= integer.rank >= rational.rank
        assert rational.source and rational.date == "2026-11-24"
    assert known.get("17x2x2", "Q") is None


def test_a_rational_rank_does_not_count_mod_2():
    assert KnownRanks().get("4x4x4", "Q").rank == 48
    assert KnownRanks().get("4x4x4", "Z2").rank == 49


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("format,ZT,Z2\n5x4x4,59,58\n", "utf-8"),
        ("Ranks\r\n\r\nFormat;zt;Z2;Q\r\n4×4×5;59,0;58;\r\n;;;\r\n", "utf-8-sig"),
        ('"Z2"\t"format"\t"ZT"\n58\t"4,4,5"\t59\n', "utf-16"),
    ],
)
def test_a_newer_table_replaces_what_it_covers(tmp_path, text, encoding):
    (tmp_path / "new.csv").write_bytes(text.encode(encoding))
    known = KnownRanks(tmp_path / "new.csv")
    assert [known.get("4x4x5", ring).rank for ring in ("ZT", "Q", "Z2")] == [59, 59, 58]
    assert known.get("2x2x2", "ZT").rank == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("format,rank\n2x2x2,7", "the header needs"),
        ("# title\nformat,ZT\n2x2x2,7\n2x2,7", "line 4: '2x2' is not a format"),
        ("format;ZT\n16x16x16;2.401", "line 2: '2.401' is not a rank"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "new.csv").write_text(text)
    with pytest.raises(FmmError, match=f"new.csv: {message}"):
        KnownRanks(tmp_path / "new.csv")


def test_a_format_listed_twice_gets_its_lowest_rank(tmp_path):
    (tmp_path / "new.csv").write_text("format,ZT\n2x3x4,21\n4x3x2,19\n2x3x4,22\n")
    assert KnownRanks(tmp_path / "new.csv").get("2x3x4", "ZT").rank == 19
