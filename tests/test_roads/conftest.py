import pytest

from hea.roads import network


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "cache_root", lambda: tmp_path / "cache")
