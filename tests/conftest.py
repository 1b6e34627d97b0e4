import os
import sys

import pytest

# The tests run in parallel processes; threads inside linear algebra would only compete.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(autouse=True, scope="session")
def scratch_space_starts_as_nan():
    """Reading an array before it is written then fails always, and not once in a while."""
    import numpy as np

    def spoiled(allocate):
        def allocate_nan(*arguments, **keywords):
            array = allocate(*arguments, **keywords)
            caller = sys._getframe(1).f_globals.get("__name__", "")
            if array.dtype.kind == "f" and caller.startswith("blockel."):
                array.fill(np.nan)
            return array

        return allocate_nan

    with pytest.MonkeyPatch.context() as patch:
        for name in ("empty", "empty_like"):
            patch.setattr(np, name, spoiled(getattr(np, name)))
        yield
