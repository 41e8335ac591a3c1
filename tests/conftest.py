from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """Finds a file of other people's data, which the project may use but does not hold."""
    folder = Path(__file__).parents[2] / "shared" / "data"

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"the public file {name} is not distributed with the project")
        return folder / name

    return find
