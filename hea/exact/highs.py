"""Running HiGHS within a time limit."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from hea.exact.proof import OutOfTime, Proof
from hea.model.geometry import Floats


def solve_lp(model: Any, proof: Proof) -> None:
    proof.check_time()
    # The limit counts all runs of one model.
    model.setOptionValue("time_limit", model.getRunTime() + max(proof.seconds_left, 1e-3))
    model.run()
    proof.check_time()


def solve_mip(
    model: Any,
    proof: Proof,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None],
) -> None:
    """Report solutions and bounds as they come. The bound of an infeasible model is infinite.

    HiGHS looks at its clock rarely, so it runs in a thread that we need not wait for.
    """
    solutions: list[Floats] = []
    bound, cancelled = -math.inf, False

    def on_check(event: Any) -> None:
        nonlocal bound
        bound = event.data_out.mip_dual_bound
        if cancelled:
            event.interrupt()

    model.cbMipInterrupt.subscribe(on_check)
    model.cbMipImprovingSolution.subscribe(
        lambda event: solutions.append(np.array(event.data_out.mip_solution))
    )
    proof.check_time()
    model.setOptionValue("time_limit", model.getRunTime() + max(proof.seconds_left, 1e-3))
    thread = threading.Thread(target=model.run)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(0.01)
            proof.check_time()
        status = model.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            solutions.append(np.array(model.getSolution().col_value))
            bound = model.getInfo().mip_dual_bound
        elif status == highspy.HighsModelStatus.kInfeasible:
            bound = math.inf
        else:
            raise OutOfTime
    finally:
        cancelled = True
        for values in solutions[-3:]:
            on_solution(values)
        on_bound(bound)
