"""Names for the array types that the package passes around."""

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    # Fields are float32 with NaN where there is no value; masks exist only in io.
    Floats: TypeAlias = NDArray[np.floating[Any]]
    Ints: TypeAlias = NDArray[np.integer[Any]]
    Bools: TypeAlias = NDArray[np.bool_]
    AnyArray: TypeAlias = NDArray[Any]
else:
    # So that the settings, and with them every --help, load without NumPy.
    Floats = Ints = Bools = AnyArray = Any
