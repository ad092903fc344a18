import pytest

import trussnet


@pytest.fixture
def saved(tmp_path):
    """Writes a model as a folder of tables, and returns the folder."""

    def save(model, name="saved"):
        trussnet.save(model, tmp_path / name)
        return tmp_path / name

    return save
