from fmmcore import Move, Pipeline


def split(terms):
    """u⊗v⊗w = u'⊗v⊗w + (u - u')⊗v⊗w, where u' is the second term's."""
    u, v, w = terms.u, terms.v, terms.w
    for i in range(u.shape[1]):
        u[2, i] = u[0, i] - u[1, i]
        u[0, i] = u[1, i]
    for rows in (v, w):
        for i in range(rows.shape[1]):
            rows[2, i] = rows[0, i]
    return True


class Split(Move):
    """Splits a term on another's u."""

    name = "split"
    terms = 2
    spare = 1

    def kernel(self):
        return split


if __name__ == "__main__":
    pipeline = Pipeline(["walk", "meta", Split], {"split.every": 500})
    print(*pipeline.run("3x3x3", target_rank=23).schemes.values())
