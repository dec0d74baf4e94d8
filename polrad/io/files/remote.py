"""Volumes at http://, https:// and s3:// addresses, read through fsspec with no credentials."""

import hashlib
import os
import random
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from polrad.errors import PolradError

MAX_DOWNLOAD_BYTES = 2_000_000_000
_CHUNK_BYTES = 16 << 20
_CONNECT_S, _SILENCE_S = 20, 60
RETRY_PAUSES_S, _LONGEST_PAUSE_S = (0.5, 1.5, 4.0), 30
_T = TypeVar("_T")


def is_url(location: str) -> bool:
    return re.match(r"[A-Za-z][\w+.-]+://", location) is not None


def is_folder(location: str) -> bool:
    return location.startswith("s3://") and location.endswith("/")


def check_url(url: str) -> None:
    if not url.startswith(("http://", "https://", "s3://")):
        raise PolradError("this kind of address is not read; use https://, http:// or s3://")
    file_name(url)


def shown(location: str) -> str:
    """The location without any password in it, for messages."""
    return re.sub(r"^(https?://)[^/]*@", r"\1", location)


def file_name(url: str) -> str:
    """The name that the volume gets on disk."""
    path = url.removeprefix("s3://").partition("/")[2] if _is_s3(url) else unquote(_split(url).path)
    name = re.split(r"[/\\]", path)[-1]
    if name in ("", ".", "..") or "\0" in name:
        raise PolradError("the address names no file; give that of one volume")
    return name


def list_folder(url: str, recursive: bool) -> list[str]:
    """The keys under an S3 prefix, without that prefix."""
    prefix = url.removeprefix("s3://")
    with _explained():
        store = _file_system(url)
        keys = store.find(prefix, maxdepth=None if recursive else 1)
        if not keys and not store.exists(prefix):
            raise FileNotFoundError(url)
    return [key.removeprefix(prefix).lstrip("/") for key in keys if not key.endswith("/")]


@contextmanager
def local_copies(locations: Sequence[str]) -> Iterator[list[Path]]:
    """A path for each location. URLs are downloaded to a folder that is removed afterwards."""
    if not any(map(is_url, locations)):
        yield [Path(location) for location in locations]
        return
    with tempfile.TemporaryDirectory(prefix="polrad-") as folder:
        yield [local_copy(location, Path(folder)) for location in locations]


def local_copy(location: str, folder: Path) -> Path:
    """A path as it is, or a URL downloaded. Neighbours on the server stay neighbours."""
    if not is_url(location):
        return Path(location)
    parent = location.partition("?")[0].rpartition("/")[0]
    path = folder / hashlib.sha256(os.fsencode(parent)).hexdigest()[:16] / file_name(location)
    if path.exists():  # the addresses differ only in their query
        path = Path(tempfile.mkdtemp(dir=folder), path.name)
    path.parent.mkdir(exist_ok=True)
    _download(location, path)
    return path


@contextmanager
def stand_ins(urls: Sequence[str]) -> Iterator[list[Path]]:
    """Hollow files with the name, size and time that downloads would have, to compare by.

    None at all if the server does not tell.
    """
    with tempfile.TemporaryDirectory(prefix="polrad-") as folder:
        paths = []
        for url in urls:
            size, modified_s = _size_and_time(url)
            if size is None or modified_s is None or size > MAX_DOWNLOAD_BYTES:
                break
            paths.append(Path(folder, file_name(url)))
            with paths[-1].open("wb") as file:
                file.truncate(size)
            os.utime(paths[-1], (modified_s, modified_s))
        yield paths if len(paths) == len(urls) else []


def _size_and_time(url: str) -> tuple[int | None, float | None]:
    details = _fetched(lambda: _file_system(url).info(_as_sent(url)))
    if details.get("type") == "directory":
        raise PolradError("it is a folder and not a file; end the address with /")
    modified = details.get("LastModified")
    with suppress(ValueError):
        modified = modified or parsedate_to_datetime(details.get("Last-Modified", ""))
    return details.get("size"), modified.timestamp() if modified else None


def _download(url: str, path: Path) -> None:
    stated_size, modified_s = _size_and_time(url)
    _check_size(stated_size or 0)
    _fetched(lambda: _copy(url, path))
    if modified_s is not None:
        os.utime(path, (modified_s, modified_s))


def _copy(url: str, path: Path) -> None:
    # HTTP is streamed, since not every server can give a part of a file.
    how = {"cache_type": "none"} if _is_s3(url) else {"block_size": 0}
    with _file_system(url).open(_as_sent(url), "rb", **how) as source, path.open("wb") as copy:
        while chunk := source.read(_CHUNK_BYTES):
            _check_size(copy.tell() + len(chunk))
            copy.write(chunk)


def _as_sent(url: str) -> str:
    """With only what cannot stand in an address escaped, since a signature covers the rest."""
    if _is_s3(url):
        return url
    parts = _split(url)
    path, query = (
        quote(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", text), "%/:?@!$&'()*+,;=[]")
        for text in (parts.path, parts.query)
    )
    user, at, host = parts.netloc.rpartition("@")
    host = host if host.isascii() else host.encode("idna").decode()
    return urlunsplit((parts.scheme, user + at + host, path, query, ""))


def _fetched(request: Callable[[], _T]) -> _T:
    """A server that is busy or failing is asked again, after ever longer pauses."""
    with _explained():
        for pause_s in RETRY_PAUSES_S:
            try:
                return request()
            except Exception as error:
                answer = error.__cause__ or error
                status = getattr(answer, "status", None) or 0
                if status != 429 and (status < 500 or status == 501):
                    raise
                asked = (getattr(answer, "headers", None) or {}).get("Retry-After", "")
            asked_s = min(int(asked), _LONGEST_PAUSE_S) if asked.isdecimal() else 0
            # Workers that failed together should not come back together.
            time.sleep(max(pause_s * random.uniform(1, 1.5), asked_s))
        return request()


def _check_size(size: int) -> None:
    if size > MAX_DOWNLOAD_BYTES:
        raise PolradError(
            f"is over {MAX_DOWNLOAD_BYTES / 1e9:g} GB, the most that polrad downloads; "
            "check the address, or fetch the file yourself"
        )


def _is_s3(url: str) -> bool:
    return url.startswith("s3://")


def _split(url: str) -> Any:
    try:
        return urlsplit(url)
    except ValueError as error:
        raise PolradError(f"is not a valid address ({error}); check it") from None


def _file_system(url: str) -> Any:
    import fsspec

    if _is_s3(url):
        limits = {"connect_timeout": _CONNECT_S, "read_timeout": _SILENCE_S}
        return fsspec.filesystem("s3", anon=True, use_listings_cache=False, config_kwargs=limits)
    from urllib.request import getproxies, proxy_bypass

    import aiohttp

    timeout = aiohttp.ClientTimeout(sock_connect=_CONNECT_S, sock_read=_SILENCE_S)
    # aiohttp's own way to honour https_proxy would also send the passwords in ~/.netrc.
    parts = _split(url)
    proxy = None if proxy_bypass(parts.hostname or "") else getproxies().get(parts.scheme)
    return fsspec.filesystem("http", client_kwargs={"timeout": timeout}, proxy=proxy, encoded=True)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except PolradError:
        raise
    except Exception as error:
        # fsspec calls every HTTP failure "not found"; the real one is its cause.
        cause = error.__cause__ or error
        status = getattr(cause, "status", None)
        if status == 404 or (status is None and _is_plainly_missing(error)):
            raise PolradError("not found on the server (404); check the address") from error
        if status in (401, 403) or isinstance(error, PermissionError):
            raise PolradError(
                f"access is refused ({status or 403}), and polrad sends no credentials; "
                "check the address, or fetch the file yourself"
            ) from error
        why = f"HTTP {status}" if status else str(cause) or type(cause).__name__
        raise PolradError(f"the download failed ({why}); check the address, or retry") from error


def _is_plainly_missing(error: Exception) -> bool:
    cause = error.__cause__
    from_s3 = cause is not None and type(cause).__module__.startswith("botocore")
    return isinstance(error, FileNotFoundError) and (
        cause is None or from_s3 or isinstance(cause, FileNotFoundError)
    )
