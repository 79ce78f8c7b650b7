import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

import network
from scenarios.cli.main import app

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of public data that lies beside the checkout, where there is one."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("there is no folder of shared data beside the checkout")
    return folder


@pytest.fixture(scope="session")
def town():
    return network.load(network.town())


@pytest.fixture
def village(tmp_path):
    """A folder with a copy of the small scenario in tests/samples."""
    return Path(
        shutil.copytree(ROOT / "tests" / "samples" / "village", tmp_path / "village"),
    )


@pytest.fixture
def dialaride(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and insists on the exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(
            app,
            list(map(str, arguments)),
            catch_exceptions=False,
        )
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture
def ctrl_c():
    """A shell starts a job in the background with that signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DIALARIDE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "map.osm").write_text(text)
        return network.load(tmp_path / "map.osm")

    return from_text
