"""The limits that Linux's control groups put on this process, as Slurm and containers set them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIPS, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _numbers(new_name: str, *old_names: str) -> Iterator[list[int]]:
    """Yield the numbers in a limit's files, for each of this process's groups and their parents.

    Version 2 of control groups has the file ``new_name``, and version 1 has the others.
    """
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            for group in Path(own), *Path(own).parents:
                folder = Path(f"{_MOUNT}/{controllers}{group}")
                names = old_names if controllers else (new_name,)
                with suppress(OSError, ValueError):  # without a limit, a file says "max"
                    yield [
                        int(got) for name in names for got in (folder / name).read_text().split()
                    ]


def memory_limits() -> list[int]:
    """List the limits on memory, in bytes."""
    return [size for found in _numbers("memory.max", "memory.limit_in_bytes") for size in found]


def cpu_quotas() -> list[float]:
    """List the limits on CPU time, in cores."""
    found = _numbers("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    return [got[0] / got[1] for got in found if len(got) == 2 and min(got) > 0]
