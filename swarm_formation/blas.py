"""Keeps linear algebra on one thread, since threads only slow matrices as small as ours."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib.util import find_spec
from typing import Any


def single_threaded() -> AbstractContextManager[Any]:
    """Limits BLAS to one thread for a `with` block.

    rosdep has no key for threadpoolctl, so without it this does nothing, and the environment's
    OPENBLAS_NUM_THREADS decides.
    """
    controller = _controller()
    return controller.limit(limits=1, user_api="blas") if controller else nullcontext()


@cache
def _controller() -> Any:
    """Finds the loaded libraries, which takes milliseconds. SciPy brings a BLAS of its own."""
    if not find_spec("threadpoolctl"):
        return None
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
