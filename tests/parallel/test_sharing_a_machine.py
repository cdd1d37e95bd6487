"""What a fit leaves to others: cores, memory, and files that they write or may not read."""

import errno
import os
import stat
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support.builders import planted
from support.commands import QUICK, cli

from gmjmcmc.common import control_groups, threads
from gmjmcmc.common.files import replacing, write_text
from gmjmcmc.common.memory import available_bytes
from gmjmcmc.parallel import checkpoint, meeting
from gmjmcmc.parallel.claim import claimed
from gmjmcmc.parallel.team import Threads
from gmjmcmc.parallel.traits import TraitFits
from gmjmcmc.settings.fitting import Settings

FIT = "fit", "data.csv", "--trait=Y", *QUICK, "--threads=1", "-o", "out.h5"


@pytest.fixture(autouse=True)
def _a_machine_of_64_cores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(planted()).to_csv("data.csv", index=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(control_groups, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(control_groups, "_MOUNT", tmp_path)
    for name in threads._GRANTS:
        monkeypatch.delenv(name, raising=False)
    umask = os.umask(0o022)
    yield
    os.umask(umask)


def mode_of(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC"])
def test_a_scheduler_limits_the_threads(monkeypatch, name):
    for text, size in ("3", 3), ("128", 64), ("0", 64), ("", 64):
        monkeypatch.setenv(name, text)
        assert Threads().size == size


@pytest.mark.parametrize(
    ("membership", "files", "size"),
    [
        ("0::/pod/own", {"pod/cpu.max": "250000 100000", "pod/own/cpu.max": "max 100000"}, 3),
        ("0::/not/mounted", {"cpu.max": "50000 100000"}, 1),
        ("2:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "400000"}, 4),
        ("2:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_a_control_group_limits_threads_and_memory(membership, files, size):
    files |= {"cpu,cpuacct/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "5000"}
    for name, text in (files | {"memberships": f"4:memory:/job\n{membership}\n"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert (Threads().size, available_bytes()) == (size, 5000)


@pytest.mark.parametrize(("individuals", "groups"), [(100, 4), (24_000, 1)])
def test_a_large_kinship_is_not_sent_to_groups_of_ranks(individuals, groups):
    kinship = SimpleNamespace(values=np.broadcast_to(np.float32(0), (individuals,) * 2))
    markers = SimpleNamespace(words=np.zeros(9))
    coded = SimpleNamespace(markers=markers, kinship=kinship, unread=None)
    assert TraitFits(coded, [Path()] * 12, Settings(), Path())._groups(Threads(4)) == groups


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_a_file_that_is_written_again_keeps_its_mode(mode):
    write_text("a.txt", "old")
    assert mode_of("a.txt") == 0o644
    Path("a.txt").chmod(mode)
    with replacing("a.txt") as temporary:
        temporary.write_text("new")
        assert mode_of(temporary) == 0o600
    assert (mode_of("a.txt"), Path("a.txt").read_text()) == (mode, "new")


def test_it_keeps_its_group_and_its_access_list():
    write_text("a.txt", "old")
    # The owner may write, the user 4321 may read, and the group may not.
    entries = (1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *got) for got in entries)
    try:
        os.chown("a.txt", -1, 1234)
        os.setxattr("a.txt", "system.posix_acl_access", access)
    except (OSError, AttributeError):
        pytest.skip("this needs root, and a file system with access lists")
    write_text("a.txt", "new")
    assert Path("a.txt").stat().st_gid == 1234
    assert os.getxattr("a.txt", "system.posix_acl_access") == access


def test_a_private_result_stays_so_and_so_does_its_saved_work(monkeypatch):
    Path("out.h5").touch(0o600)
    monkeypatch.setattr(checkpoint, "remove_partial", lambda output: None)
    monkeypatch.setattr(checkpoint.SavedWork, "mark_written", lambda self, output: None)
    cli(*FIT, "--save-every=0")
    assert (mode_of("out.h5"), mode_of("out.h5.partial")) == (0o600, 0o700)
    assert set(map(mode_of, Path("out.h5.partial").iterdir())) == {0o600}


def test_a_second_writer_of_one_result_is_warned():
    with claimed("out.h5"):
        assert "another running fit also writes out.h5" in cli(*FIT).stderr
    assert "another running fit" not in cli(*FIT).stderr
    assert {path.name for path in Path().iterdir()} == {"data.csv", "out.h5"}


def test_tasks_meet_on_a_file_system_without_links(monkeypatch):
    def refuse(*given, **options):
        raise OSError(errno.EPERM, "Operation not permitted")

    def other_task():
        meeting._leave_note(folder / "task-1.work")
        return meeting._wait_for_verdict(folder / "verdict-work", "work", 2)

    for name in "symlink", "link":
        monkeypatch.setattr(os, name, refuse)
    for name in "JOB_ID", "STEP_ID", "PROCID":
        monkeypatch.setenv(f"SLURM_{name}", "0")
    folder = Path(".gmjmcmc-step-0.0")
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(other_task)
        with meeting.meeting(Path(), "work", 2) as is_joint:
            assert is_joint and other.result() == "together"


def test_a_task_that_cannot_meet_the_others_says_so(capsys):
    with meeting.meeting(Path("data.csv"), "work", 2) as is_joint:
        assert not is_joint and "cannot compare their fits" in capsys.readouterr().err
