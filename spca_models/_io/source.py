"""Getting a source's bytes, unpacking them and recognising their format by content."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from spca_models._base.errors import InputError, SpcaError, UnsupportedError
from spca_models._base.memory import check_memory
from spca_models._base.optional import require
from spca_models._io.wording import quote, quote_all

_BLOCK = 1 << 22
_MOST_PACKINGS = 4
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar(\x00|  \x00)",
    "npy": rb"\x93NUMPY",
    "Parquet": rb"PAR1[\x00-\x08\x15-\x1f]",
    "MATLAB": rb"MATLAB 5\.0 MAT-file",
    "MATLAB 7.3": rb"MATLAB 7\.3 MAT-file",
    "HDF5": rb"(.{512})?\x89HDF\r\n",
    "Matrix Market": rb"(\xef\xbb\xbf)?(?i:%%MatrixMarket)",
    "ARFF": rb"(\xef\xbb\xbf)?(?:\s|%[^\n]*+)*+(?i:@relation)\s",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]",
    "SPSS": rb"\$FL[23]@\(#\)",
}
_UNSUPPORTED = {
    "an old or password-protected Excel workbook": rb"\xd0\xcf\x11\xe0",
    "an OpenDocument spreadsheet": rb"PK.{28}mimetypeapplication/vnd\.oasis",
    "a Python pickle, which could run code when read": rb"\x80[\x02-\x05]",
    "a Feather file": rb"ARROW1\x00",
    "a PDF document": rb"%PDF-",
    "a web page or XML": rb"(\xef\xbb\xbf)?\s*<(?i:!doctype|html|\?xml|table)",
    "JSON": rb"(\xef\xbb\xbf)?\s*(\{\s*\"|\[\s*[\[{])",
    "a Git LFS pointer, not the data (run `git lfs pull`)": rb"version https://git-lfs",
}


@contextmanager
def decoding(format_name: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one error."""
    try:
        yield
    except (SpcaError, MemoryError):
        raise
    except Exception as error:
        message = f"This is not a readable {format_name} file; it may be damaged ({error})."
        raise InputError(message) from error


def read_source(source: str | os.PathLike[str], notes: list[str]) -> tuple[bytes, str]:
    """The unpacked bytes of a path, or of standard input for "-", and the name of their format."""
    data = _read_bytes(source)
    for _ in range(_MOST_PACKINGS):
        found = _recognise(data)
        if found == "text" and Path(source).suffix.lower() == ".mat" and b"\0" in data[:4]:
            return data, "MATLAB"  # Version 4 has no signature.
        if found not in ("gzip", "bzip2", "xz", "Zstandard", "zip", "tar"):
            return data, found
        with decoding(found):
            data = _read_limited(_open_packed(data, found, notes), "The unpacked file")
    raise InputError("The file is packed too many times over. Unpack it first.")


def _read_bytes(source: str | os.PathLike[str]) -> bytes:
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in.")
        return _read_limited(sys.stdin.buffer, "The input")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path.expanduser raises on "~$book.xlsx".
    try:
        if path.is_dir():
            raise InputError("This is a folder, not a file.")
        check_memory(2 * path.stat().st_size, "Reading the file")
        with path.open("rb") as file:
            return _read_limited(file, "Reading the file")
    except FileNotFoundError:
        raise InputError("There is no such file.") from None
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from error


def _read_limited(stream: IO[bytes], what: str) -> bytes:
    """All of a stream whose length is not known, refused as soon as it outgrows the limit."""
    gathered = io.BytesIO()
    while block := stream.read(_BLOCK):
        check_memory(2 * (gathered.tell() + len(block)), what)
        gathered.write(block)
    return gathered.getvalue()


def _recognise(data: bytes) -> str:
    if not data:
        raise InputError("The file is empty.")
    for description, signature in _UNSUPPORTED.items():
        if re.match(signature, data, re.DOTALL):
            raise UnsupportedError(f"This is {description}. Save the table as CSV, xlsx, Parquet or npy.")
    found = next((name for name, mark in _SIGNATURES.items() if re.match(mark, data, re.DOTALL)), "text")
    return _recognise_zip(data) if found == "zip" else found


def _recognise_zip(data: bytes) -> str:
    with decoding("zip or xlsx"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    check_memory(2 * sum(member.file_size for member in members), "The unpacked file")
    if any(member.filename.startswith("xl/workbook") for member in members):
        return "xlsx"
    return "npz" if members and all(member.filename.endswith(".npy") for member in members) else "zip"


def _open_packed(data: bytes, packing: str, notes: list[str]) -> Any:
    stream = io.BytesIO(data)
    if packing == "zip":
        archive = zipfile.ZipFile(stream)
        return archive.open(_only_file([name for name in archive.namelist() if name[-1] != "/"], notes))
    if packing == "tar":
        tape = tarfile.TarFile(fileobj=stream)
        return tape.extractfile(_only_file([member.name for member in tape if member.isfile()], notes))
    if packing == "Zstandard":
        return require("pyarrow", "Reading Zstandard files", "parquet").CompressedInputStream(stream, "zstd")
    if packing == "gzip":
        return gzip.GzipFile(fileobj=stream)
    return bz2.BZ2File(stream) if packing == "bzip2" else lzma.LZMAFile(stream)


def _only_file(members: list[str], notes: list[str]) -> str:
    """The one file of an archive, not counting the hidden ones that macOS adds."""
    files = [member for member in members if not PurePosixPath(member).name.startswith(".")]
    if len(files) != 1:
        held = quote_all(files) or "nothing"
        raise InputError(f"An archive must hold one file, and this holds {held}. Unpack it first.")
    notes.append(f"Read {quote(files[0])} from the archive.")
    return files[0]
