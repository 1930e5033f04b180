"""Work on a disk that offers no locks, as on many clusters."""

import errno
import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from toys import fish, write_run

import ecosim

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it replaces flock")


@pytest.fixture
def run(tmp_path, monkeypatch):
    def refused(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fcntl.flock", refused)
    return write_run(tmp_path, {"fish": fish(tmp_path)})


@pytest.fixture
def python(run):
    """Runs code in a process whose C libraries get no locks either."""
    if not shutil.which("cc"):
        pytest.skip("it needs a C compiler")
    Path("flock.c").write_text("#include <errno.h>\nint flock() { errno = ENOLCK; return -1; }")
    subprocess.run(["cc", "-shared", "-fPIC", "flock.c", "-o", "flock.so"], check=True)
    environment = os.environ | {"LD_PRELOAD": str(Path("flock.so").resolve())}
    del environment["HDF5_USE_FILE_LOCKING"]
    options = {"env": environment, "capture_output": True, "text": True}
    return lambda code: subprocess.run([sys.executable, "-c", code], **options)


def test_netcdf_files_are_written_and_read_and_a_late_import_is_named(python):
    first = python("import ecosim; ecosim.export(ecosim.run('run.toml', 'r'), variables='catch')")
    assert first.returncode == 0, first.stderr
    late = python(
        "import netCDF4, ecosim; print(float(ecosim.open('r').numbers.max()));"
        "ecosim.run('run.toml', 's')"
    )
    assert late.stdout.strip() == "1000.0"
    assert "no locks" in late.stderr and "HDF5_USE_FILE_LOCKING=FALSE" in late.stderr


def test_a_second_command_is_still_refused(run):
    def intrude(done, total):
        with pytest.raises(ecosim.InputError, match="another ecosim command"):
            ecosim.run(run, "r", overwrite=True)

    ecosim.run(run, "r", progress=intrude)
    assert not list(Path("r").glob("*.lock*"))


def test_a_killed_command_holds_the_folder_no_longer(run):
    (ended := subprocess.Popen([sys.executable, "-c", ""])).wait()
    (marker := Path("r/ecosim.lock-holder")).parent.mkdir()
    marker.write_text(json.dumps({"host": socket.gethostname(), "process": ended.pid}))
    ecosim.run(run, "r")
    marker.write_text(json.dumps({"host": "another node", "process": ended.pid}))
    with pytest.raises(ecosim.InputError, match="no locks: if it was killed, wait"):
        ecosim.run(run, "r", overwrite=True)
    os.utime(marker, (0, 0))
    ecosim.run(run, "r", overwrite=True)
    assert not marker.exists()
