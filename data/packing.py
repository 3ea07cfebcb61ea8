"""Unpack a compressed file, and know by their first bytes the binary files that are not read."""

import bz2
import gzip
import io
import lzma
import zlib
from pathlib import Path
from typing import Any

from truckdrone.models.errors import InputError

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_UNPACK = "unpack it first, or pack it with gzip, bzip2 or xz"
_CONVERT = "save sites as .csv or .xlsx, roads as GraphML or OSM XML, and obstacles as GeoJSON"
#: By its first bytes, what a file is and what to do about it.
_FOREIGN = {
    b"SQLite format 3\0": ("a GeoPackage or another SQLite database", _CONVERT),
    b"\0\0\x27\x0a": ("a shapefile", _CONVERT),
    b"PAR1": ("a Parquet file", _CONVERT),
    b"PK\x03\x04": ("a zip archive", _UNPACK),
    b"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    b"Rar!\x1a": ("a RAR archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
}
_PBF = "an OpenStreetMap PBF file", "roads are read from OSM XML (`osmium cat`), GraphML or .cedge"


def unpacked(raw: bytes, path: Path, most: int) -> bytes:
    """The content of a gzip, bzip2 or xz file, up to `most` bytes; any other file as it is."""
    opener = next((opener for magic, opener in _OPENERS.items() if raw.startswith(magic)), None)
    try:
        return raw if opener is None else bytes(opener(io.BytesIO(raw)).read(most))
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def refuse_foreign(raw: bytes, path: Path) -> None:
    found = next((entry for magic, entry in _FOREIGN.items() if raw.startswith(magic)), None)
    if raw[257:262] == b"ustar":
        found = "a tar archive", "unpack it first"
    elif b"\0" in raw[:4] and b"OSMHeader" in raw[:32]:
        found = _PBF
    elif b"\0" in raw[:4096]:
        by_suffix = {".pbf": _PBF, ".gpkg": _FOREIGN[b"SQLite format 3\0"]}
        found = found or by_suffix.get(path.suffix.lower())
    if found:
        raise InputError(f"{path} is {found[0]}, which is not read; {found[1]}")
