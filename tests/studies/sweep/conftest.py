import pytest

from hetnet_des.studies.sweep import local


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Drawing takes longer than these sweeps, and has tests of its own."""
    monkeypatch.setattr("hetnet_des.report.write_report", lambda folder: None)


@pytest.fixture
def executed(monkeypatch):
    """The requests that sweeps with one job carry out."""
    requests, execute = [], local.execute
    monkeypatch.setattr(
        local, "execute", lambda request: requests.append(request) or execute(request)
    )
    return requests
