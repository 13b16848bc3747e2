import pytest
from helpers.files import write


@pytest.fixture
def table(tmp_path):
    """Writes t.csv."""
    return lambda text, encoding="utf-8": write(tmp_path / "t.csv", text, encoding)
