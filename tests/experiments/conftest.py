import pytest

from .helpers import results, study, write_waiting_study


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes longer than a small study's runs."""
    monkeypatch.setattr("fastjrra.experiments.report.page.study_figures", lambda spec, outcomes: [])


@pytest.fixture(scope="session")
def unbroken_rows(tmp_path_factory):
    """The rows of the waiting study when nothing disturbs it."""
    folder = tmp_path_factory.mktemp("unbroken")
    study(write_waiting_study(folder, folder), folder / "out")
    return results(folder / "out")
