"""Trials on Ray. This package has no public names: use it through `experiments`."""

__all__: list[str] = []
