import pytest


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a short replay's time."""
    monkeypatch.setattr(
        "host_tools.fitting.plots.plot_replay", lambda *arguments: arguments[-1].write_text("plot")
    )
