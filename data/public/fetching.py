"""Download a public set. A file appears only once its digest is right."""

import logging
import os
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import pooch
import requests

from truckdrone.data.files import replacing, write_text
from truckdrone.data.public import PublicSet, Source
from truckdrone.models.errors import InputError

URL_VARIABLE, _GITHUB = "TRUCKDRONE_DATA_URL", "https://raw.githubusercontent.com"
#: The files are small, so most of the time goes to waiting for each connection.
_AT_A_TIME = 6
_SILENT_SECONDS = 30


def fetch(wanted: PublicSet) -> int:
    """Download the files that are missing or altered, and return how many those were."""
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        if wanted.sources[0].is_archive:
            count = _unpack(wanted) if wanted.count_missing() else 0
        else:
            count = _download_all(wanted)
        # They come last, since a study that finds them takes the set to be whole.
        for name, text in wanted.tables.items():
            if not (wanted.folder / name).exists():  # a user may have entered better values
                write_text(wanted.folder / name, text)
    except OSError as error:
        raise InputError(f"cannot write in {wanted.folder}: {error.strerror or error}") from None
    return count


def _download_all(wanted: PublicSet) -> int:
    needed = [
        (source, path)
        for source, path in zip(wanted.sources, wanted.paths, strict=True)
        if not (path.is_file() and pooch.file_hash(str(path)) == source.sha256)
    ]
    pool = ThreadPoolExecutor(_AT_A_TIME)
    try:
        for download in [pool.submit(_download, *pair) for pair in needed]:
            download.result()
    finally:
        pool.shutdown(cancel_futures=True)
    return len(needed)


def _download(source: Source, target: Path) -> None:
    base = (os.environ.get(URL_VARIABLE) or _GITHUB).rstrip("/")
    url = f"{base}/{source.repository}/{source.commit}/{quote(source.path)}"
    # Not beside the target, where a study's pattern would find what a killed run has left.
    with tempfile.TemporaryDirectory() as folder:
        downloader = pooch.HTTPDownloader(timeout=_SILENT_SECONDS)
        try:
            checked = pooch.retrieve(url, source.sha256, "file", folder, downloader=downloader)
        except (requests.RequestException, ValueError) as error:
            raise InputError(
                f"cannot fetch {source.file} from {url}: {_cause(error)}. The files that are whole "
                "are kept, and the same command goes on from there"
            ) from None
        _write(target, Path(checked).read_bytes())


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was cut short"
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate cannot be verified"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return f"the server does not answer ({URL_VARIABLE} can name a mirror)"
    if isinstance(error, requests.RequestException):
        return f"that is no usable address; check {URL_VARIABLE}"
    return "its SHA-256 digest is not the pinned one, so it is altered or cut short"


def _write(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as draft:
        draft.write_bytes(content)


def _unpack(wanted: PublicSet) -> int:
    """A file is known by its own name and its folder's, wherever that lies in the archive."""
    [source] = wanted.sources
    missing = {path.parts[-2:]: path for path in wanted.paths if not path.is_file()}
    with tempfile.TemporaryDirectory() as folder:
        _download(source, file := Path(folder, "archive.zip"))
        with zipfile.ZipFile(file) as archive:
            members = {PurePosixPath(name).parts[-2:]: name for name in archive.namelist()}
            for key in missing.keys() & members.keys():
                _write(missing[key], archive.read(members[key]))
    for key in sorted(missing.keys() - members.keys()):
        raise InputError(f"{source.path} of {source.repository} lacks {'/'.join(key)}")
    return len(missing)
