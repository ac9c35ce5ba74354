import pytest
from matplotlib.figure import Figure

from tests.runs.project import write_project


@pytest.fixture(autouse=True)
def in_a_project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_project()


@pytest.fixture(autouse=True)
def plots(monkeypatch):
    """The axes of each plot. They are not rendered, which would be most of the cost of these tests."""
    monkeypatch.setattr("hqme.cli.baths.write", lambda *_: [])  # so that only the task's plots are seen
    drawn = []

    def save(figure, path, **_):
        drawn.append(figure.axes[0])
        path.touch()

    monkeypatch.setattr(Figure, "savefig", save)
    return drawn
