"""`truckdrone data`, against a mirror on loopback. No test asks the default address."""

import hashlib
import io
import json
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest
from conftest import ROOT

import truckdrone
from truckdrone.data.public import ARCHIVED_FILES, BY_HAND, Source, public_sets

pytestmark = pytest.mark.quick


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        path, server = unquote(self.path), self.server
        server.asked.append(path)
        fault = server.faults.get(path)
        if fault == "missing":
            return self.send_error(404)
        content = server.files[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        return self.wfile.write({"cut": content[:3], "altered": content[::-1]}.get(fault, content))

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(monkeypatch, tmp_path):
    def offer(name, contents):
        """These stand in for the files of a set."""
        sources = []
        for file, content in contents.items():
            digest = hashlib.sha256(content).hexdigest()
            sources.append(Source(f"{name}/{file}", "own/repo", "c0", f"a b/{file}", digest))
            server.files[f"/own/repo/c0/a b/{file}"] = content
        monkeypatch.setitem(vars(public_sets()[name]), "sources", sources)

    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.faults, server.asked, server.offer = {}, {}, [], offer
        monkeypatch.setenv("TRUCKDRONE_DATA_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("TRUCKDRONE_BENCHMARKS", str(tmp_path / "sets"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("fault", "cause"), [("missing", "answered 404"), ("cut", "cut short"), ("altered", "SHA-256")]
)
def test_a_failed_download_leaves_only_whole_files_and_is_resumed(
    mirror, run, tmp_path, fault, cause
):
    def here():
        return {f.name: f.read_bytes() for f in (tmp_path / "sets").rglob("*") if f.is_file()}

    contents = {"one.tsp": b"the first", "two.tsp": b"the second"}
    mirror.offer("tsplib", contents)
    mirror.faults["/own/repo/c0/a b/two.tsp"] = fault
    status, _, error = run("data fetch tsplib")
    assert status == 2 and "cannot fetch tsplib/two.tsp" in error and cause in error
    assert here() == {"one.tsp": b"the first"}
    assert json.loads(run("data list --json")[1])["sets"]["tsplib"]["state"] == "incomplete"

    mirror.faults, mirror.asked = {}, []
    assert run("data fetch tsplib")[0] == 0 and len(mirror.asked) == 1
    assert b"att48.tsp,10628,TSPLIB,published" in here()["values.csv"]
    for name in "one.tsp", "values.csv":
        (tmp_path / "sets" / "tsplib" / name).write_text("edited")
    assert "1 of them new" in run("data fetch tsplib")[1]
    assert here() == contents | {"values.csv": b"edited"}
    assert re.search("tsplib +here", run("data list")[1])


def test_an_archive_is_unpacked_whatever_its_layout(mirror, run, tmp_path):
    instances = {row["instance"] for row in public_sets()["pdstsp-murray"].values}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("../elsewhere.txt", "")
        for instance in instances:
            for name in ARCHIVED_FILES:
                archive.writestr(f"Any/Where/{instance.partition('/')[2]}/{name}", name)
    mirror.offer("pdstsp-murray", {"": packed.getvalue()})
    assert run("data fetch pdstsp-murray")[0] == 0
    assert (tmp_path / "sets/pdstsp-murray/n20/20140813T125250/tau.csv").read_text() == "tau.csv"
    assert [path.name for path in (tmp_path / "sets").iterdir()] == ["pdstsp-murray"]


def test_what_cannot_be_fetched_is_named(mirror, run, monkeypatch, tmp_path):
    assert "did you mean 'tsplib'" in run("data fetch tsp-lib")[2]
    assert "put OL.cnode and OL.cedge" in run("data fetch roads")[2]
    mirror.offer("tsplib", {"one.tsp": b"the first"})
    monkeypatch.setenv("TRUCKDRONE_BENCHMARKS", "small.csv")
    assert "cannot write in" in run("data fetch tsplib")[2]
    monkeypatch.delenv("TRUCKDRONE_BENCHMARKS")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: tmp_path / "cache")
    assert run("data fetch tsplib")[0] == 0 and (tmp_path / "cache/benchmarks/tsplib").is_dir()


@pytest.mark.parametrize("file", sorted((ROOT / "benchmarks").glob("*.toml")), ids=lambda f: f.stem)
def test_a_bundled_study_names_the_sets_that_it_lacks(file, tmp_path):
    pytest.importorskip("distributed")
    needed = set(re.findall(r"\$TRUCKDRONE_BENCHMARKS/([\w-]+)", file.read_text("utf-8")))
    assert needed <= {*public_sets(), *BY_HAND}
    if needed:
        with pytest.raises(truckdrone.InputError, match=r"data fetch|no pinned copy") as error:
            truckdrone.run_study(file, tmp_path / "r.db")
        assert all(name in str(error.value) for name in needed)


def test_every_value_has_an_origin_and_a_file():
    for own in public_sets().values():
        stems = {
            str(p.relative_to(own.folder))
            for path in own.paths
            for p in (path, path.parent, path.with_suffix(""))
        }
        for row in own.values:
            assert row["origin"] in ("published", "computed by us", "model-transcribed")
            assert row["source"] and row["instance"] in stems


def test_the_digests_are_those_of_the_public_files(public):
    for own in public_sets().values():
        for source in own.sources[::10]:
            if (file := public / source.file).is_file():
                assert hashlib.sha256(file.read_bytes()).hexdigest() == source.sha256
