"""Array types, named once for the whole package."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]
# HᴴH: real for plane waves, complex for spherical waves and fading.
Gram = FloatArray | ComplexArray
