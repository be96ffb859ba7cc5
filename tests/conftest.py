import os

import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60
)
settings.load_profile("seeded")


@pytest.fixture
def page():
    """A page in headless Chromium."""
    from browser import chromium, find_chromium

    if not find_chromium():
        give_up = pytest.fail if os.getenv("REQUIRE_BROWSER") else pytest.skip
        give_up("no Chromium was found: install it, or set CHROMIUM to its path")
    with chromium() as page:
        yield page
