"""The paper's data files: fetched where they are absent, and always checked."""

import hashlib
import http.client
import urllib.request
from collections.abc import Mapping
from pathlib import Path

from gmjmcmc.common.files import replacing

_TIMEOUT = 30  # seconds
_MAX_BYTES = 2**26


def _problem_with(path: Path, address: str, checksum: str) -> str:
    if path.exists():
        matches = hashlib.sha256(path.read_bytes()).hexdigest() == checksum
        return "" if matches else f"{path} has the wrong SHA-256. Replace it with {address}"
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT) as response:
            content = response.read(_MAX_BYTES)
    except (OSError, http.client.HTTPException) as error:
        return f"The download failed ({error}). Fetch {address} yourself, and save it as {path}"
    if hashlib.sha256(content).hexdigest() != checksum:
        return f"{address} gave a file with the wrong SHA-256. Save the right one as {path}"
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes(content)
    return ""


def provide_files(folder: Path, base_url: str, checksums: Mapping[str, str]) -> list[str]:
    """Download any files that a folder lacks, check them all, and list problems with remedies."""
    problems = (
        _problem_with(folder / name, base_url + name, got) for name, got in checksums.items()
    )
    return list(filter(None, problems))
