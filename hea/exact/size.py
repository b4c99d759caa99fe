"""What is too large to attempt."""

from __future__ import annotations

import numpy as np

from hea.errors import InputError
from hea.model.instance import Instance

ROUTE_CUSTOMERS = 63  # a route's customers are the bits of one integer
ARC_VARIABLES = 500_000
COLUMN_GENERATION_STOPS = 500


def check_exact_size(instance: Instance, formulation: str) -> None:
    n = instance.customer_count
    arcs = int(np.minimum(instance.depot_vehicles, n).sum()) * n * (n + 1)
    if formulation == "routes" and n > ROUTE_CUSTOMERS:
        size = f"{n} customers is over the exact solver's limit of {ROUTE_CUSTOMERS}"
    elif formulation == "routes" and instance.stop_count > COLUMN_GENERATION_STOPS:
        size = f"{instance.stop_count} stops is over the limit of {COLUMN_GENERATION_STOPS}"
    elif formulation == "arc-flow" and arcs > ARC_VARIABLES:
        size = f"an arc-flow model of {arcs:,} arcs is over the limit of {ARC_VARIABLES:,}"
    else:
        return
    raise InputError(f"{instance.source}: {size}. Use --solver hea, with --bound for a guarantee.")
