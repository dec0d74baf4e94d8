import gzip
import json
import os
import sys

import pytest

from polrad.errors import PolradError
from polrad.io.files import remote
from tests.cli.commands import PATIENCE_S, copies, field, files_under, records, start, statuses


def downloads(server):
    return [line for line in server.log.read_text().splitlines() if line.startswith("GET")]


def test_http(server, tiny_file):
    copies(tiny_file, server.folder, "a b.nc")
    (server.folder / "v.gz").write_bytes(gzip.compress(tiny_file.read_bytes()))
    line = ("rainrate", f"{server.url}/a%20b.nc?key=1", f"{server.url}/v.gz", "--skip-done")
    assert [each["output"] for each in records(*line)] == ["a b.nc", "v.gz.polrad.nc"]
    assert files_under(server.work) == ["a b.nc", "v.gz.polrad.nc"]
    assert field(server.work / "a b.nc").shape == (120, 120)

    fetched = downloads(server)
    assert statuses(*line) == ["skipped", "skipped"]
    assert downloads(server) == fetched

    # The same name, with other content.
    records("kdp", server.folder / "a b.nc")
    assert statuses(*line) == ["ok", "skipped"]


@pytest.mark.skipif(sys.platform != "linux", reason="workers fork only on Linux")
def test_failures_name_their_cause(server, monkeypatch):
    monkeypatch.setattr(remote, "MAX_DOWNLOAD_BYTES", 4000)
    monkeypatch.setattr(remote, "RETRY_PAUSES_S", (0, 0))
    monkeypatch.setattr("threading.active_count", lambda: 1)  # only a fork has the patch
    (server.folder / "large.nc").write_bytes(bytes(5000))
    (server.folder / "page.nc").write_text("<html>Sign in</html>")
    causes = {
        "absent.nc": "404",
        "status/403/a.nc": "refused",
        "status/503/b.nc": "HTTP 503",
        "large.nc": "the most that polrad downloads",
        "unsized.nc": "the most that polrad downloads",
        "page.nc": "HTML",
        "": "names no file",
    }
    found = records("kdp", *(f"{server.url}/{name}" for name in causes), code=1)
    for record, cause in zip(found, causes.values(), strict=True):
        assert cause in record["error"]
    assert files_under(server.work) == []


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_server_is_asked_again(server, tmp_path, monkeypatch, status):
    monkeypatch.setattr(remote, "RETRY_PAUSES_S", (0, 0, 0))
    (server.folder / "v").write_bytes(b"rain")
    assert remote.local_copy(f"{server.url}/busy/{status}/3/v", tmp_path).read_bytes() == b"rain"
    with pytest.raises(PolradError, match=f"HTTP {status}"):
        remote.local_copy(f"{server.url}/busy/{status}/99/v", tmp_path)


def test_a_signed_address_is_sent_as_it_is(server, tmp_path):
    (server.folder / "12:00 é").write_bytes(b"rain")
    remote.local_copy(f"{server.url}/12%3A00 é?sig=a%2Fb", tmp_path)
    assert downloads(server)[-1].startswith("GET /12%3A00%20%C3%A9?sig=a%2Fb ")


def test_a_download_that_breaks_off(server):
    assert "download failed" in records("kdp", f"{server.url}/short.nc", code=1)[0]["error"]


def test_two_addresses_never_share_an_output(server, tiny_file):
    copies(tiny_file, server.folder, "mon/v.nc", "tue/v.nc")
    urls = f"{server.url}/mon/v.nc", f"{server.url}/tue/v.nc"
    assert statuses("kdp", *urls, code=1) == ["failed", "failed"]


def test_a_download_does_not_replace_another_file_of_its_name(server, tiny_file, sample_file):
    copies(tiny_file, server.folder, "v.nc")
    (mine,) = copies(sample_file, server.work, "v.nc")
    assert statuses("kdp", f"{server.url}/v.nc", code=1) == ["failed"]
    assert mine.read_bytes() == sample_file.read_bytes()


def test_a_password_is_not_repeated():
    assert remote.shown("https://me:secret@127.0.0.1/a@b") == "https://127.0.0.1/a@b"


@pytest.mark.parametrize("name", ["..%2F..%2Fv.nc", "a/..%5Cv.nc", "v.nc#part"])
def test_the_name_of_a_download_stays_in_its_folder(name):
    assert remote.file_name(f"http://127.0.0.1/{name}") == "v.nc"


def test_s3_needs_no_credentials(server, tiny_file):
    copies(tiny_file, server.folder / "radar", "day/a.nc", "day/a.nc_MDM", "day/late/b.nc", "c.nc")
    (scratch := server.work.parent / "scratch").mkdir()
    inputs = ("s3://radar/day/", "s3://radar/c.nc", "s3://radar/absent.nc", "s3://radar/day")
    environment = os.environ | {"TMPDIR": str(scratch)}
    process = start("kdp", *inputs, "--recursive", "-o", "out/", "--json", env=environment)
    found = [json.loads(line) for line in process.communicate(timeout=PATIENCE_S)[0].splitlines()]
    assert [each["status"] for each in found] == ["ok", "ok", "ok", "failed", "failed"]
    assert "not found" in found[-2]["error"] and "end the address with /" in found[-1]["error"]
    assert files_under(server.work) == ["out/a.nc", "out/c.nc", "out/late/b.nc"]
    assert all(line.endswith(" anonymous") for line in server.log.read_text().splitlines())
    assert not list(scratch.iterdir())
