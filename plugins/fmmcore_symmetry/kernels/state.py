"""The memory of one walker: a NumPy record, which kernels get by pointer.

A factor lives in the slot `4 * orbit + axis`, where the axis is 1, 2 or 3. Slot 0 stands for
"none", so zeroed memory is an empty walker.
"""

import numpy as np

NONE = 0
MAX_ORBITS = 400  # the largest start has 336
SLOTS = 4 * MAX_ORBITS
BUCKET_BITS = 12

RECORD = np.dtype(
    [
        ("factor", np.uint64, (SLOTS, 2)),  # a word and its image under reversal
        ("orbits", np.int64),
        ("kept", np.uint64, (MAX_ORBITS, 3, 2)),  # a copy of a scheme with the fewest orbits
        ("kept_orbits", np.int64),
        # The index; see matches.py.
        ("key", np.uint64, (SLOTS,)),
        ("after", np.uint32, (SLOTS + (1 << BUCKET_BITS),)),
        ("before", np.uint32, (SLOTS,)),
        ("matches", np.uint32, (SLOTS,)),
        ("place", np.uint32, (SLOTS,)),
        ("match_count", np.uint32),
        # The walk; see loop.py.
        ("random", np.uint64),
        ("steps", np.int64),
        ("flips", np.int64),
        ("plus_interval", np.int64),
        ("plus_step", np.int64),
        ("plus_flips", np.int64),
        ("rewind_step", np.int64),
        ("lead", np.int64),
        # Limits on a new factor: its entries, and its rank as a matrix (0: none).
        ("max_entries", np.int64),
        ("max_rank", np.int64),
    ],
    align=True,
)
