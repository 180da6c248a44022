"""A script that builds C from the products with SymPy, and expands it to AB."""

from pathlib import Path

from fmmcore import Scheme

from .arithmetic import Number
from .credit import stamp
from .listing import formulas, title

# The credit comes after line 2, where Python would look for an encoding in it.
_SCRIPT = '''\
"""{title}. The entries do not commute, so they may be blocks."""

{stamp}from sympy import Add, Matrix, Rational, Symbol, expand, zeros

MODULUS = {modulus}
A = Matrix({n}, {m}, lambda i, j: Symbol(f"a_{{i + 1}}_{{j + 1}}", commutative=False))
B = Matrix({m}, {p}, lambda i, j: Symbol(f"b_{{i + 1}}_{{j + 1}}", commutative=False))

M = [
{products}]

C = zeros({n}, {p})
{sums}

def expanded(entry):
    """The entry multiplied out, with its coefficients reduced if the scheme is modular."""
    terms = expand(entry).as_coefficients_dict().items()
    return Add(*((factor % MODULUS if MODULUS else factor) * term for term, factor in terms))


if __name__ == "__main__":
    holds = (C - A * B).applyfunc(expanded) == zeros({n}, {p})
    print("C expands to AB:", holds)
    raise SystemExit(0 if holds else 1)
'''
_LONGEST_SUM = 100  # Python's compiler recurses once for each + of an expression


def write(scheme: Scheme, path: Path) -> str:
    products, sums = formulas(
        scheme, lambda x, i, j: f"{x.upper()}[{i}, {j}]", lambda term: f"M[{term}]", _times
    )
    return _SCRIPT.format(
        title=title(scheme),
        stamp=stamp(scheme),
        modulus=scheme.modulus,
        products="".join(f"    ({_flat(a)}) * ({_flat(b)}),\n" for _, a, b in products),
        sums="".join(f"{entry} = {_flat(total)}\n" for entry, total in sums),
        **scheme.format._asdict(),
    )


def _flat(total: str) -> str:
    terms = total.replace(" - ", " + -").split(" + ")
    return total if len(terms) <= _LONGEST_SUM else f"Add({', '.join(terms)})"


def _times(value: Number) -> str:
    whole = value.denominator == 1
    return f"{value}*" if whole else f"Rational({value.numerator}, {value.denominator})*"
