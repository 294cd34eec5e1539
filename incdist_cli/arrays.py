"""Names for the array types that cross module boundaries."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# One element of a structured NumPy array, or an array of them. Kernels read its fields by name and pass it
# by reference. Type checkers cannot see those fields.
Record: TypeAlias = Any
