"""The two kinds of array in results."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
#: Floats, or `Formula` objects where the result is exact or depends on symbols.
Values: TypeAlias = NDArray[Any]
