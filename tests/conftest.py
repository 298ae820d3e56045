import gc
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from host_tools.link.sharing.sockets import FOLDER_VARIABLE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Otherwise every collection of garbage walks through all the tests again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _own_sockets():
    """No test may join a real logger, or another test's. A socket's path has to be short."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv(FOLDER_VARIABLE, folder)
        yield


@pytest.fixture(scope="session")
def measured_data():
    """The folder of measured cell tests, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured cell data is not in ../shared/data")
    return folder
