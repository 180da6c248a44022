"""The products, and the sums that make C, as a LaTeX document."""

from pathlib import Path

from fmmcore import Scheme

from .arithmetic import Number
from .credit import stamp
from .listing import formulas, title


def write(scheme: Scheme, path: Path) -> str:
    comma = "," * (max(scheme.format) > 9)
    products, sums = formulas(
        scheme, lambda x, i, j: f"{x}_{{{i + 1}{comma}{j + 1}}}", lambda t: f"m_{{{t + 1}}}", _times
    )
    # A paragraph a formula, since TeX breaks long lines only in inline mathematics.
    lines = [
        r"\documentclass{article}",
        r"\begin{document}",
        rf"\section*{{{title(scheme)}}}",
        r"\raggedright \setlength{\leftskip}{3em} \setlength{\parindent}{-3em} \leavevmode\par",
        *(rf"${product} = ({a}) \cdot ({b})$\par" for product, a, b in products),
        r"\bigskip",
        *(rf"${entry} = {total}$\par" for entry, total in sums),
        r"\end{document}",
    ]
    return stamp(scheme, "%") + "\n".join(lines) + "\n"


def _times(value: Number) -> str:
    whole = value.denominator == 1
    return f"{value} " if whole else rf"\frac{{{value.numerator}}}{{{value.denominator}}} "
