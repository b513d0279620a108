import pytest

from relocator.base.spelling import as_flag, spelled


@pytest.fixture(autouse=True)
def _as_at_a_command_line():
    with spelled(as_flag):
        yield
