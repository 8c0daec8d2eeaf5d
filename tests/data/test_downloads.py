"""Downloads, against a server on localhost. Every test replaces the real addresses."""

import doctest
import gzip
import hashlib
import os
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import tembm
from tembm import datasets
from tembm.data import downloads

REGISTRY = downloads._FILES
CONTENT = b"""\
"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"
"21.01.2022 00:00 - 21.01.2022 00:15","10.50","EUR"
"21.01.2022 00:15 - 21.01.2022 00:30","-2.25","EUR"
"21.01.2022 00:30 - 21.01.2022 00:45","7.00","EUR"
"""
NAME = "german_prices_2022"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        fault = self.server.fault
        if fault == "absent" or self.path == "/dead":
            return self.send_error(404)
        changed = {"corrupt": CONTENT.replace(b"10.50", b"10.51"), "replaced": b"Moved away"}
        body = changed.get(fault, CONTENT)
        self.send_response(200)
        if fault.endswith("compressed"):
            body = gzip.compress(body)
            self.send_header("Content-Encoding", "gzip")
        if fault.endswith("in chunks"):
            body = b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body)
            self.send_header("Transfer-Encoding", "chunked")
        elif not fault.endswith("without a length"):
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if fault.startswith("cut off") else body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.fault, server.requests = "", 0
        server.entry = {
            "dataset": NAME,
            "file": "prices.csv",
            "bytes": str(len(CONTENT)),
            "sha256": hashlib.sha256(CONTENT).hexdigest(),
            "url": f"http://127.0.0.1:{server.server_port}/prices.csv",
        }
        monkeypatch.setattr(downloads, "_FILES", [server.entry])
        monkeypatch.setattr(downloads.pooch, "os_cache", lambda name: tmp_path)
        monkeypatch.setenv("TEMBM_DATA", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("TEMBM_BOOK_BUILD", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def real_names(monkeypatch, server):
    """The real files and checksums, with addresses on localhost."""
    entries = [entry | {"url": server.entry["url"]} for entry in REGISTRY]
    monkeypatch.setattr(downloads, "_FILES", entries)


def test_first_use_downloads_and_shows_the_terms_and_the_second_does_not(server, capsys):
    assert not downloads.is_available(NAME)
    assert server.requests == 0
    assert datasets.german_prices_2022().tolist() == [10.5, -2.25, 7.0]
    assert "No open licence" in capsys.readouterr().out
    assert downloads.is_available(NAME)
    assert datasets.german_prices_2022().attrs["units"] == "EUR/MWh"
    assert (server.requests, capsys.readouterr().out) == (1, "")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("absent", "404"),
        ("cut off", "Could not download.*cut off"),
        ("cut off without a length", "Could not download.*cut off"),
        ("cut off in chunks", "Could not download.*cut off"),
        ("cut off and compressed", "Could not download.*cut off"),
        ("corrupt", "wrong checksum"),
        ("replaced", "wrong checksum"),
    ],
)
def test_a_bad_download_leaves_nothing_and_can_be_retried(server, tmp_path, fault, message):
    server.fault = fault
    with pytest.raises(OSError, match=f"(?s){message}.*entsoe.eu.*folder="):
        downloads.fetch(NAME)
    assert list(tmp_path.iterdir()) == []
    server.fault = ""
    assert downloads.fetch(NAME)[0].read_bytes() == CONTENT


@pytest.mark.parametrize("manner", ["without a length", "in chunks", "compressed"])
def test_a_whole_file_is_accepted_however_it_is_sent(server, manner):
    server.fault = manner
    assert downloads.fetch(NAME)[0].read_bytes() == CONTENT


def test_a_refused_connection_says_what_to_do(server, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, but not listening
        server.entry["url"] = f"http://127.0.0.1:{closed.getsockname()[1]}/prices.csv"
        with pytest.raises(OSError, match="Check the connection"):
            downloads.fetch(NAME)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_that_cannot_be_written_is_named(monkeypatch, tmp_path):
    (tmp_path / "file").touch()  # unlike permission bits, this also stops an administrator
    monkeypatch.setenv("TEMBM_DATA", str(tmp_path / "file" / "data"))
    with pytest.raises(OSError, match="writable .TEMBM_DATA"):
        downloads.fetch(NAME)


def test_a_complete_folder_is_only_read(server, tmp_path):
    (tmp_path / "prices.csv").write_bytes(CONTENT)
    os.utime(tmp_path, ns=(0, 0))
    assert downloads.main() == 0
    assert (server.requests, tmp_path.stat().st_mtime_ns) == (0, 0)


def test_a_changed_file_is_replaced_in_the_cache_but_not_in_a_chosen_folder(monkeypatch, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_bytes(b"mine")
    assert not downloads.is_available(NAME)
    with pytest.raises(FileExistsError, match="delete it"):
        downloads.fetch(NAME)
    assert path.read_bytes() == b"mine"
    monkeypatch.delenv("TEMBM_DATA")
    assert downloads.fetch(NAME)[0].read_bytes() == CONTENT


def test_building_the_book_never_downloads(server, monkeypatch):
    monkeypatch.setenv("TEMBM_BOOK_BUILD", "1")
    with pytest.raises(FileNotFoundError, match="make data"):
        datasets.german_prices_2022()
    assert server.requests == 0


def test_the_command_reports_failure_and_success(server, capsys):
    server.fault = "absent"
    assert downloads.main() == 1
    assert f"Not fetched: {NAME}" in capsys.readouterr().out
    server.fault = ""
    for _ in ("downloads", "finds the file"):
        assert downloads.main() == 0
        assert capsys.readouterr().out.count("Terms:") == 1


def entries(server, **addresses):
    """Files for the server, named by keyword, each as (data set, address on the server)."""
    root = f"http://127.0.0.1:{server.server_port}"
    return [
        server.entry | {"dataset": dataset, "file": file, "url": root + address}
        for file, (dataset, address) in addresses.items()
    ]


def test_a_dead_address_blocks_no_other_file(server, monkeypatch, tmp_path, capsys):
    files = entries(
        server,
        a=("actin_beads", "/dead"),
        b=("actin_beads", "/alive"),
        c=("actin_beads", "/dead"),
        d=("histones", "/alive"),
    )
    monkeypatch.setattr(downloads, "_FILES", files)
    assert downloads.main() == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b", "d"]
    printed = capsys.readouterr()
    assert printed.out.splitlines()[-1] == "Not fetched: actin_beads."
    assert "404" in printed.err
    assert "Still missing: a, c." in printed.err
    server.requests = 0
    assert downloads.main() == 1
    assert server.requests == 2


def test_a_silent_server_is_not_waited_for_file_by_file(server, monkeypatch, tmp_path, capsys):
    tried = []
    download = downloads._download
    monkeypatch.setattr(downloads, "_download", lambda file: download(tried.append(file) or file))
    monkeypatch.setattr(downloads, "TIMEOUT", 0.02)
    with socket.create_server(("127.0.0.1", 0)) as silent:  # accepts, and never answers
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        files = [server.entry | {"file": name, "url": url} for name in "abcde"]
        monkeypatch.setattr(downloads, "_FILES", files)
        assert downloads.main() == 1
    assert len(tried) == downloads.MAX_TIMEOUTS
    assert "Still missing: a, b, c, d, e." in capsys.readouterr().err


def test_a_folder_from_before_a_new_data_set_still_serves_the_old(server, monkeypatch, tmp_path):
    (tmp_path / "prices.csv").write_bytes(CONTENT)
    files = [server.entry, *entries(server, new=("heartbeats", "/dead"))]
    monkeypatch.setattr(downloads, "_FILES", files)
    assert not downloads.is_available("heartbeats")
    assert datasets.german_prices_2022().tolist() == [10.5, -2.25, 7.0]
    assert server.requests == 0


def test_the_files_of_the_first_edition_keep_their_names_and_checksums():
    later = ("heartbeats", "sleep_eeg")
    first = sorted(f["file"] + f["sha256"] for f in REGISTRY if f["dataset"] not in later)
    assert hashlib.sha256("".join(first).encode()).hexdigest()[:16] == "86f0c8f917faf7fe"


@pytest.mark.slow
def test_importing_the_package_leaves_the_command_to_run_cleanly():
    code = "import sys, tembm; sys.exit('tembm.data.downloads' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match=NAME):
        downloads.is_available("prices")


def test_originals_load_without_checksum_or_network(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="lacks prices.csv"):
        datasets.german_prices_2022(folder=tmp_path)
    (tmp_path / "prices.csv").write_bytes(CONTENT.replace(b"10.50", b"99.00"))
    assert datasets.german_prices_2022(folder=tmp_path).iloc[0] == 99
    assert server.requests == 0


def test_tracks_of_different_recordings_stay_apart(real_names, tmp_path):
    cells = np.empty((2, 1), dtype=object)
    cells[0, 0] = np.array([[1, 10.5, 20.5], [2, 11.5, 20.25], [4, 12.5, 21.5]])
    cells[1, 0] = np.array([[1, 5.5, 6.5], [2, 5.25, 6.75]])
    for file in downloads._files("histones"):
        savemat(tmp_path / file["file"], {"tracks": cells})
    tracks = datasets.histones(folder=tmp_path)
    assert tracks.groupby("particle")["frame"].agg(list).tolist() == 9 * [[1, 2, 4], [1, 2]]
    assert tracks["x"].iloc[0] == pytest.approx(10.5 * 0.101)


def test_stations_are_named_and_missing_days_stay_missing(real_names, tmp_path):
    for file in downloads._files("german_temperatures"):
        station = int(file["file"][8:14])
        rows = [(19541231, 5, 0), (19550101, station, 0), (19550102, -9999, 9)]
        lines = [f"{station},1,{day},{value},{flag}" for day, value, flag in rows]
        header = ["TG : Mean temperature in 0.1 C", "", "STAID,SOUID,DATE,TG,Q_TG"]
        (tmp_path / file["file"]).write_text("\n".join(header + lines))
    table = datasets.german_temperatures(folder=tmp_path)
    assert table.loc["1955-01-01", ["Bamberg", "Zugspitze"]].tolist() == [4.0, 5.8]
    assert table.shape == (24107, 10)
    assert table.iloc[1:].isna().all(axis=None)


def words(*values):
    return np.array(values, dtype="<u2").tobytes()


BEAT, RHYTHM, SKIP, TEXT = (code * 1024 for code in (1, 28, 59, 63))


def test_each_beat_gets_the_rhythm_in_force(real_names, tmp_path):
    # Beats at samples 50, 250, 500 and 70,036; the rhythm is N from 100 and AFIB from 500.
    beats = words(BEAT + 50, BEAT + 200, BEAT + 250, SKIP, 1, 4000, BEAT, 0)
    labels = words(RHYTHM + 100, TEXT + 2) + b"(N" + words(RHYTHM + 400, TEXT + 5) + b"(AFIB\0\0\0"
    for file in downloads._files("heartbeats"):
        (tmp_path / file["file"]).write_bytes(beats if file["file"].endswith("qrs") else labels)
    table = datasets.heartbeats(folder=tmp_path)
    assert list(table) == ["patient", "beat", "time", "rhythm"]
    assert table["patient"].nunique() == 25
    one = table[table["patient"] == "04746"]
    assert one["beat"].tolist() == [0, 1, 2, 3]
    assert one["time"].tolist() == [0.2, 1, 2, 280.144]
    assert one["rhythm"].fillna("unlabelled").tolist() == ["unlabelled", "N", "AFIB", "AFIB"]


@pytest.mark.parametrize(
    "content",
    [b"", words(BEAT + 50), words(BEAT + 50, SKIP, 0), b"<html>Not found</html>", words(0, 0, 0)],
)
def test_a_broken_annotation_file_is_named(real_names, tmp_path, content):
    for file in downloads._files("heartbeats"):
        (tmp_path / file["file"]).write_bytes(content)
    with pytest.raises(ValueError, match="00735.qrs is cut off"):
        datasets.heartbeats(folder=tmp_path)


def test_a_sleep_stage_begins_at_its_own_sample(real_names, tmp_path):
    (tmp_path / "segment_data.csv").write_text("8.5\n-1\n2\n3\n")
    (tmp_path / "segment_stages.csv").write_text("Time,Stage\n0,4\n0.0100000000002,5\n0.03,1\n")
    assert datasets.sleep_eeg(folder=tmp_path).to_dict("list") == {
        "time": [0, 0.01, 0.02, 0.03],
        "voltage": [8.5, -1, 2, 3],
        "stage": ["REM", "awake", "awake", "N3"],
    }


REAL_FOLDER = downloads.folder()


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("german_temperatures", 24107),
        ("german_prices_2022", 35040),
        ("actin_beads", 867),
        ("glycerol_beads", 501),
        ("histones", 1278),
        ("heartbeats", 1221559),
        ("sleep_eeg", 502600),
    ],
)
@pytest.mark.slow
def test_the_real_files_where_they_are_present(real_names, monkeypatch, name, count):
    monkeypatch.setenv("TEMBM_DATA", str(REAL_FOLDER))
    if not downloads.is_available(name):
        pytest.skip("not downloaded; run `make data`")
    data = pd.DataFrame(getattr(datasets, name)())
    assert (data["particle"].nunique() if "particle" in data else len(data)) == count
    assert data.notna().all(axis=None)
    # The doctest run skips this example, because there it could start a download.
    loader = getattr(datasets, name)
    (example,) = doctest.DocTestParser().get_examples(loader.__doc__)
    exec(example.source, {"tembm": tembm, name: loader})
