import functools
import shutil
import tarfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    """Give the user's folder as a release left it. It is shared, so only read it."""

    @functools.cache
    def users_folder(release):
        folder = tmp_path_factory.mktemp(f"release-{release}-")
        shutil.copytree(HERE / release / "files", folder, dirs_exist_ok=True)
        with tarfile.open(HERE / release / "stored.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        return folder

    return users_folder


@pytest.fixture
def examples(unpack, release, tmp_path, monkeypatch):
    """A copy of the user's folder, as `release` left it, made the current one."""
    shutil.copytree(unpack(release), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
