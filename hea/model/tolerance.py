"""How exactly a limit is held."""

from __future__ import annotations

from typing import Any

import numpy as np


def with_slack(limit: Any, times: float = 1.0) -> Any:
    """Widen a limit by rounding error, so that demands of 0.1 and 0.2 fit a capacity of 0.3.

    The search allows one slack and the final check two, so they cannot disagree at the edge.
    """
    return limit + times * (np.minimum(limit * 1e-10, 4e-7) + limit * 4e-15)
