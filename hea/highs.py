"""HiGHS as all our models use it: silent, on one core, and exact."""

from __future__ import annotations

from typing import Any

import highspy


def new_model() -> Any:
    model = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-9, "mip_abs_gap": 0.0}
    for name, value in (options | {"mip_feasibility_tolerance": 1e-8}).items():
        model.setOptionValue(name, value)
    return model
