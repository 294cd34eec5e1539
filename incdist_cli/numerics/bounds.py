"""The bounds-checked mode, in which a kernel raises `IndexError` instead of reaching outside an array.

INCDIST_BOUNDSCHECK=1 turns it on, and so does numba's own NUMBA_BOUNDSCHECK=1. Both are read on import. As in
Python, a negative index counts from the end and a slice is cut to its array. With NUMBA_FULL_TRACEBACKS=1 and an
empty cache, a fault also prints the index and the size.
"""

import os

import numba

CHECKED = bool(numba.config.BOUNDSCHECK) or os.environ.get("INCDIST_BOUNDSCHECK", "") not in ("", "0")

if CHECKED and numba.config.BOUNDSCHECK == 0:
    raise RuntimeError("NUMBA_BOUNDSCHECK=0 would turn off the checks that INCDIST_BOUNDSCHECK asks for. Unset one.")
