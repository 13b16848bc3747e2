import pytest

from hetnet_des.studies.sweep import local


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Drawing takes longer than these sweeps, and has tests of its own."""
    monkeypatch.setattr("hetnet_des.report.write_report", lambda folder: None)


@pytest.fixture
def executed(monkeypatch):
    """The orders that sweeps with one job carry out."""
    orders, execute = [], local.execute
    monkeypatch.setattr(local, "execute", lambda order: orders.append(order) or execute(order))
    return orders
