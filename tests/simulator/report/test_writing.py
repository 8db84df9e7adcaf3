"""Where the report goes, and what is refused."""

import errno
import os

import pytest

from simulator import InputError, RunError, write_report
from simulator.cli import main


@pytest.fixture
def run(run_study, pair):
    return run_study(pair)


def test_the_command_prints_the_path_and_replaces_its_own_report(run, capsys):
    assert [main(["report", str(run.folder)]) for _ in range(2)] == [0, 0]
    assert capsys.readouterr().out.splitlines() == [str(run.folder / "report.html")] * 2


def test_the_page_does_not_depend_on_where_the_folder_is(tmp_path, run):
    before = write_report(run, out=tmp_path / "new" / "folder" / "a.html").read_bytes()
    assert write_report(run.folder.rename(tmp_path / "moved")).read_bytes() == before


@pytest.mark.parametrize("name", ["report.html", "run.json", "empty.html"])
def test_another_file_is_never_overwritten(run, name, capsys):
    (run.folder / "report.html").write_text("<html>mine</html>", encoding="utf-8")
    (run.folder / "empty.html").touch()
    before = (run.folder / name).read_bytes()
    assert main(["report", str(run.folder), "--out", str(run.folder / name)]) == 2
    assert "is not an lsccs report" in capsys.readouterr().err
    assert (run.folder / name).read_bytes() == before


def test_a_full_disk_leaves_the_earlier_report_whole(run, monkeypatch):
    path = write_report(run)
    before, names = path.read_bytes(), set(run.folder.iterdir())

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunError, match="No space left"):
        write_report(run)
    assert (path.read_bytes(), set(run.folder.iterdir())) == (before, names)


def test_a_bad_place_to_write_is_bad_input(run):
    with pytest.raises(InputError, match="is a folder"):
        write_report(run, out=run.folder)
    with pytest.raises(InputError, match="Choose another --out"):
        write_report(run, out=run.folder / "run.json" / "report.html")


def test_every_wrong_folder_is_named_at_once(tmp_path, run, sizing):
    with pytest.raises(InputError) as refusal:
        write_report(run, tmp_path / "missing", tmp_path, sizing)
    wanted = ("is not a folder", "holds no results", "only runs can be compared")
    assert [
        text in problem for text, problem in zip(wanted, refusal.value.problems, strict=True)
    ] == [True] * 3
    assert not (run.folder / "report.html").exists()


@pytest.mark.parametrize("folders", [(), (["a", "b"],), ("a",) * 25])
def test_no_folder_a_list_or_too_many_is_refused(folders):
    with pytest.raises(InputError, match="Give"):
        write_report(*folders)


@pytest.mark.parametrize("name", ["run.json", "profiles.parquet", "units/part-00000.parquet"])
def test_a_damaged_run_is_bad_input(run, name):
    (run.folder / name).write_bytes(b"torn")
    with pytest.raises(InputError, match="damaged"):
        write_report(run)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("experiment.json", '{"format": 99}', "newer"),
        ("experiment.json", '{"format": 1}', "damaged"),
        ("summary.parquet", "torn", "damaged"),
    ],
)
def test_a_damaged_or_newer_experiment_is_bad_input(sizing, name, content, message):
    (sizing / name).write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        write_report(sizing)
