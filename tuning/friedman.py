"""The test that ends a candidate's race."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from hea.model.geometry import Floats

ALPHA = 0.05


def rank_sums(costs: Floats) -> Floats:
    """`costs` is (instances, candidates), here and below."""
    return np.asarray(stats.rankdata(costs, axis=1).sum(axis=0))


def p_value(costs: Floats) -> float:
    """Friedman's test, for three or more candidates. It is 1 if all tie everywhere."""
    if (costs == costs[:, :1]).all():
        return 1.0
    return float(stats.friedmanchisquare(*costs.T).pvalue)


def survivors(costs: Floats) -> NDArray[np.bool_]:
    """If the test rejects, keep only those that Conover's test cannot tell from the best."""
    blocks, count = costs.shape
    if p_value(costs) >= ALPHA:
        return np.ones(count, bool)
    ranks = stats.rankdata(costs, axis=1)
    sums, freedom = ranks.sum(axis=0), (blocks - 1) * (count - 1)
    spread = math.sqrt(2 * (blocks * (ranks**2).sum() - (sums**2).sum()) / freedom)
    return np.asarray(sums - sums.min() <= stats.t.ppf(1 - ALPHA / 2, freedom) * spread)
