import pytest

from support.programs import REAL_DATA, Load, Server


@pytest.fixture(scope="session")
def shared_server():
    """For tests that do not look at its metrics or stop it."""
    with Server() as server:
        yield server


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture
def real():
    if not REAL_DATA.is_dir():
        pytest.skip("no real telescope data; set IQRM_TEST_DATA")
    return REAL_DATA


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def end_loads():
    yield
    while Load.started:
        Load.started.pop().kill()
