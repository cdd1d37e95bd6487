"""From a file to its bytes and its text, within the limits on size."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmjmcmc.common.limits import MAX_ARCHIVE_MEMBERS, MAX_TEXT_BYTES
from gmjmcmc.common.notes import Notes
from gmjmcmc.errors import InputError

ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b"
_HEAD_BYTES = 2**16
_BLOCK_BYTES = 2**24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook. Save it as .xlsx or CSV.",
    b"\x89HDF": "an HDF5 file, such as a result. Give a file of genotypes.",
    b"BZh9": "compressed with bzip2. Unpack it, or use gzip.",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip.",
    b"\x6c\x1b": "an old PLINK file. Convert it with plink --make-bed.",
}


@contextmanager
def _explained(name: object) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{name}: there is no such file. Check the path.") from error
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: is damaged or cut short ({error}). Copy it again.") from error
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name}: cannot be unpacked ({error}). Unpack it first.") from error
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from error


def _too_large(name: object) -> InputError:
    return InputError(
        f"{name}: holds more than the limit of {MAX_TEXT_BYTES >> 20:,} MiB of text. "
        "Convert the genotypes to PLINK or VCF, which have no such limit."
    )


def _open(path: Path) -> io.BufferedIOBase:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a folder or a pipe. Give a file.")
    with path.open("rb") as stream:
        is_packed = stream.read(2) == _GZIP_MAGIC
    return gzip.open(path) if is_packed else path.open("rb")


def read_head(path: Path) -> bytes:
    """Read a file's first 64 KiB, unpacked if it is gzipped."""
    with _explained(path), _open(path) as stream:
        return stream.read(_HEAD_BYTES)


def read_bytes(path: Path) -> bytes:
    """Read a whole file, unpacked if it is gzipped, and refuse one above the limit on size."""
    with _explained(path), _open(path) as stream:
        size = path.stat().st_size
        if isinstance(stream, gzip.GzipFile):
            # Measuring first refuses an oversized file without filling the memory.
            size = 0
            while size <= MAX_TEXT_BYTES and (block := stream.read(_BLOCK_BYTES)):
                size += len(block)
            stream.seek(0)
        if size > MAX_TEXT_BYTES:
            raise _too_large(path)
        return stream.read()


@contextmanager
def open_archive(content: bytes, name: object) -> Iterator[zipfile.ZipFile]:
    """Open a zip file in memory, unless its members are too many or declare too large a size."""
    with _explained(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if len(members) > MAX_ARCHIVE_MEMBERS:
            raise InputError(
                f"{name}: holds more than the limit of {MAX_ARCHIVE_MEMBERS:,} files. "
                "Pack only the data."
            )
        if sum(member.file_size for member in members) > MAX_TEXT_BYTES:
            raise _too_large(name)
        yield archive


def marked_encoding(content: bytes) -> str:
    """Name the encoding that a byte-order mark or a pattern of zeros shows, or else UTF-8."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else "utf-8-sig"


def _legacy_encoding(content: bytes) -> str:
    import charset_normalizer

    unusual = b"\n".join([line for line in content.splitlines() if not line.isascii()][:200])
    # A few accents among Latin letters are too little for a guess, and mostly come from Windows.
    accents = sum(byte > 127 for byte in unusual)
    in_runs = sum(min(unusual[at : at + 3]) > 127 for at in range(len(unusual) - 2))
    if in_runs < accents / 5:
        is_mac = any(byte in unusual for byte in b"\x81\x87\x88\x8d\x8e\x8f\x90\x9d\x9f")
        return "mac-roman" if is_mac else "cp1252"
    best = charset_normalizer.from_bytes(unusual).best()
    return best.encoding if best else "cp1252"


def decode(content: bytes, name: str, encoding: str | None, notes: Notes) -> str:
    """Decode a file's bytes as text, and warn if its code page had to be guessed."""
    for magic, meaning in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"{name}: is {meaning}")
    marked = marked_encoding(content)
    if marked == "utf-8-sig" and b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise InputError(
            f"{name}: is no text (row {line} has a zero byte), and no other known format. "
            "Give a table, or R/qtl2, PLINK, BGEN, VCF or BCF files."
        )
    try:
        return content.decode(encoding or marked)
    except LookupError as error:
        raise InputError(f"--encoding {encoding!r} is unknown. Try utf-8 or cp1252.") from error
    except UnicodeDecodeError as error:
        if encoding or marked != "utf-8-sig":
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, row {line}: is not valid {encoding or marked}. Check --encoding."
            ) from error
    guess = _legacy_encoding(content)
    notes.warn(f"{name} is not UTF-8 and was read as {guess}. If names look wrong, pass --encoding")
    return content.decode(guess, errors="replace")


def stream_lines(path: Path, encoding: str | None, notes: Notes) -> Iterator[tuple[str, bool]]:
    """Yield the lines of a file of any size, each with whether it was plain UTF-8 there."""
    marked = marked_encoding(read_head(path))
    is_wide = marked != "utf-8-sig"
    with _explained(path), _open(path) as stream:
        # Latin-1 passes each byte through, so that only lines with accents need a closer look.
        for line in io.TextIOWrapper(stream, marked if is_wide else "latin-1", "replace", ""):  # type: ignore[type-var]
            if is_wide or line.isascii():
                yield line, not is_wide
            else:
                raw = line.encode("latin-1")
                text = decode(raw, str(path), encoding, notes)
                yield text, text.encode() == raw


def first_fields(head: bytes) -> list[str]:
    """Split the first 400 bytes of a text file into words."""
    return head[:400].decode(marked_encoding(head), errors="ignore").split()


def ending_of(path: Path) -> str:
    """Give a file's ending in lower case and without .gz, such as .ped for a.PED.gz."""
    return Path(path.name.removesuffix(".gz")).suffix.lower()


def companion(path: Path, ending: str) -> Path:
    """Give the path with the same stem and another ending, plus .gz if only that file exists."""
    plain = path.with_name(path.name.removesuffix(".gz")).with_suffix(ending)
    packed = Path(f"{plain}.gz")
    return packed if packed.exists() and not plain.exists() else plain
