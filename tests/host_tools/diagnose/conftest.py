from functools import partial

import pytest

from tests.host_tools.diagnose.support import run_diagnose


@pytest.fixture
def diagnose(capsys, tmp_path):
    return partial(run_diagnose, capsys, tmp_path / "out")
