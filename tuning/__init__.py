"""Racing parameter sets. This package has no public names: use it through `experiments.tune`."""

__all__: list[str] = []
