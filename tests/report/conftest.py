import pytest

from alm.report.document import page


@pytest.fixture
def without_charts(monkeypatch):
    """They take most of the time."""
    monkeypatch.setattr(page, "_image", lambda chart: "")
