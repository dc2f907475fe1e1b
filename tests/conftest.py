import pytest
from hypothesis import settings

from tests.book import Figures

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

collect_ignore = ["test_site.py"]  # which needs the built site, and so runs only when it is named


@pytest.fixture
def figures_of(monkeypatch):
    opened = []

    def run(number):
        opened.append(Figures(number, monkeypatch))
        return opened[-1]

    yield run
    for figures in opened:
        for live in figures.values():
            live.close()
