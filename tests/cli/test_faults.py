"""Interrupted runs lose nothing, and the same command finishes them."""

import errno
import os
import signal
import subprocess
import sys

import pytest

import hqme
from hqme.cli.main import main
from tests.samples import close

WORDS = ["run", "system=electron_transfer", "method=[hqme,heom]", "checkpoints=1e12"]
# Runs the command, and sends itself a signal just as the fifth checkpoint of the second method is put in place.
DYING = """
import os, sys
from hqme.cli.main import main
import hqme.results.checkpoint
hqme.results.checkpoint.LONGEST_SHARE = 1e9
replace, saved = os.replace, []
def dying(source, target):
    saved.extend([target] * str(target).endswith("heom.checkpoint"))
    if len(saved) == 5:
        os.kill(os.getpid(), int(sys.argv[1]))
    replace(source, target)
os.replace = dying
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize(("blow", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_run_resumes_and_equals_the_uninterrupted_one(blow, code, tmp_path, capsys):
    command = [sys.executable, "-c", DYING, str(int(blow)), *WORDS, f"out={tmp_path / 'a'}"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL))
    assert (done.returncode, "Traceback" in done.stderr) == (code, False)
    assert {path.name for path in (tmp_path / "a").glob("[!.]*")} == {"hqme.nc", "heom.checkpoint"}
    assert isinstance(hqme.load(tmp_path / "a/heom.checkpoint"), hqme.Run)
    for folder in "ab":
        assert main([*WORDS, f"out={tmp_path / folder}"]) == 0
    assert capsys.readouterr().out.count("heom: resuming") == 1
    close(hqme.load(tmp_path / "a/heom.nc").states, hqme.load(tmp_path / "b/heom.nc").states, 1e-9)
    assert not list(tmp_path.glob("a/*.checkpoint"))


def test_a_full_disk_leaves_earlier_outputs_as_they_were(tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    words = ["run", "system=spin_boson", "depth=1", "checkpoints=0", f"out={tmp_path}"]
    assert main(words) == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert main([*words, "baths.0.lam=1"]) == 1
    assert f"{os.strerror(errno.ENOSPC)}: '{tmp_path}" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert main([*words, "baths.0.lam=1"]) == 0
    assert hqme.load(tmp_path / "hqme.nc").system.baths[0].lam == 1
