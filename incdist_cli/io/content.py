"""A file's bytes, out of any gzip or zip around them, and the limits on their size."""

import contextlib
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, cast

from incdist_cli.errors import InputError, SpecError, suggest

GB = 10**9
MOST_BYTES, MOST_UNPACKED, MOST_ROWS = 20 * GB, 20 * GB, 200_000_000
MOST_IN_MEMORY = 4 * GB  # a packed file of a binary format is unpacked whole, so that no copy is left on the disk

# Tables pack to a fifth or a fiftieth. This lets a file that would unpack for minutes be refused in its first second.
MOST_RATIO, _ANY_RATIO_UP_TO = 500, GB // 5

ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_NO_TABLES = (".pdf", ".md", ".doc", ".docx", ".html", ".xml", ".json", ".do", ".sps", ".sas", ".r", ".yaml")

# Readers pass through a file several times, so a packed one under this size is kept unpacked.
_UNPACKED_ONCE = 1 << 25


def check_unpacked(place: object, unpacked: int, packed: int, most: int = MOST_UNPACKED) -> None:
    if unpacked > most or unpacked > max(_ANY_RATIO_UP_TO, MOST_RATIO * packed):
        raise InputError(
            f"{place}: too large once unpacked: the limit is {most / GB:g} GB, and {MOST_RATIO} times the packed size. "
            "If it is real data, save just the columns and rows that are needed, as plain CSV or Parquet."
        )


def check_rows(place: object, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{place}: too large: the limit is {MOST_ROWS:,} rows. Split it by country or year.")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & set(archive.namelist()))


class _Gunzipped(io.RawIOBase):
    """gzip does not declare its size, so that is checked as it grows."""

    def __init__(self, path: Path) -> None:
        self._path, self._packed = path, path.open("rb")
        self._stream = gzip.GzipFile(fileobj=self._packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._stream.readinto(buffer)
        check_unpacked(self._path, self._stream.tell(), self._packed.tell())
        return count

    def close(self) -> None:
        self._packed.close()
        super().close()


def section_of(key: str) -> str:
    """The section whose keys say how to read the file that this key names."""
    return key.removesuffix(".path").removesuffix(".register")


class Content:
    def __init__(self, path: Path, key: str, member: str | None) -> None:
        """`key` is the spec's key that named the file."""
        self.path, self.section = path, section_of(key)
        self._member: zipfile.ZipInfo | None = None
        self._unpacked: bytes | None = None
        try:
            if path.exists() and not (path.is_file() or path.is_dir()):
                raise SpecError(key, f"{path} is a pipe or a device. Save the data to a file, and name that.")
            with path.open("rb") as file:
                start, size = file.read(4), path.stat().st_size
        except FileNotFoundError:
            raise SpecError(key, f"no such file: {path}. Paths are relative to the spec's folder.") from None
        except OSError as error:
            raise SpecError(key, f"cannot read {path} ({error.strerror}). Name a data file.") from None
        if size > MOST_BYTES:
            raise InputError(f"{path}: too large: the limit is {MOST_BYTES // GB} GB. Split it by country or year.")
        self._gzipped = start.startswith(_GZIP)
        with self.unpacking():
            if start == ZIP:
                with zipfile.ZipFile(path) as archive:
                    self._member = None if is_workbook(archive) else self._choose(archive, member)
            if self.is_packed and size < _UNPACKED_ONCE:
                with self.open() as file:
                    whole = file.read(_UNPACKED_ONCE)
                self._unpacked = whole if len(whole) < _UNPACKED_ONCE else None
            with self.open() as file:
                self.start = file.read(1024)

    def _choose(self, archive: zipfile.ZipFile, wanted: str | None) -> zipfile.ZipInfo:
        files = {info.filename: info for info in archive.infolist() if not info.is_dir()}
        paths = {name: PurePosixPath(name.lower()) for name in files if not name.startswith("__MACOSX/")}
        if wanted:
            names = [wanted] if wanted in files else [n for n, path in paths.items() if path.name == wanted.lower()]
        else:
            names = [
                name
                for name, path in paths.items()
                if path.suffix not in _NO_TABLES and not path.name.startswith((".", "readme", "licen"))
            ]
        if len(names) != 1:
            found = f"{len(names)} files {'of that name' if wanted else 'that could be the table'}"
            raise SpecError(f"{self.section}.member", f"{self.path} holds {found}. {suggest(wanted or '', files)}")
        info = files[names[0]]
        if info.flag_bits & 1:
            raise InputError(f"{self.path}: it is locked with a password. Unpack it first.")
        check_unpacked(self.path, info.file_size, info.compress_size)
        return info

    @contextlib.contextmanager
    def unpacking(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path}: the compressed file is damaged ({error}). Copy it again.") from None
        except NotImplementedError as error:
            raise InputError(f"{self.path}: this kind of zip cannot be read ({error}). Unpack it first.") from None

    def open(self) -> BinaryIO:
        if self._unpacked is not None:
            return io.BytesIO(self._unpacked)
        if self._member:
            with zipfile.ZipFile(self.path) as archive:  # it stays open for as long as its member does
                return cast(BinaryIO, archive.open(self._member))
        return cast(BinaryIO, io.BufferedReader(_Gunzipped(self.path)) if self._gzipped else self.path.open("rb"))

    @property
    def is_packed(self) -> bool:
        return bool(self._member or self._gzipped)

    def seekable(self) -> BinaryIO:
        """For formats that are not read from first byte to last."""
        if not self.is_packed:
            return self.open()
        whole = io.BytesIO()
        with self.unpacking(), self.open() as file:
            while block := file.read(1 << 24):
                whole.write(block)
                check_unpacked(self.path, whole.tell(), self.path.stat().st_size, MOST_IN_MEMORY)
        whole.seek(0)
        return whole
