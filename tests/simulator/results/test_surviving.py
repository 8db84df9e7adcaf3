"""Runs that are stopped by real signals and real write failures, then resumed."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import duckdb
import pandas as pd
import pytest

from simulator import InputError, load_study, open_run, resume, simulate
from simulator.engine.runner import carry_on
from simulator.results import files, recorder
from simulator.results.folder import FORMAT
from simulator.results.schemas import TABLES
from tests.support import (
    LSCCS,
    assert_same_numbers,
    audited,
    hourly,
    lsccs,
    one_bus,
    unit,
    write_study,
)

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
DAYS = 8
KEYS = ("time", "plan", "unit", "bus", "line", "name", "source", "store", "equipment")
# Commits at every chance, in files of three days, so that a short run has many to be caught in.
EAGER = (
    "import sys; from simulator.results import recorder; from simulator.cli import main; "
    "recorder.COMMIT_EVERY_S, recorder.PART_DAYS = 0, 3; sys.exit(main())"
)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    weather = load_study("ieee30", {"simulation.days": DAYS}).series["wind"]
    hourly(wind=weather.forecast, seen=weather.actual).to_csv(folder / "wind.csv", index=False)
    tree = {
        "extends": "ieee30",
        "simulation": {"days": DAYS, "step_minutes": 30, "forced_outages": True},
        "solver": {"mip_gap": 0.02},
        "units": {"G3": {"mttf_h": 40, "mttr_h": 5}},
        "profiles": {"wind": {"file": "wind.csv", "column": "wind", "actual": {"column": "seen"}}},
    }
    write_study(folder / "a.toml", tree)
    return folder


@pytest.fixture(scope="module")
def unbroken(inputs, tmp_path_factory):
    return audited(simulate(inputs / "a.toml", tmp_path_factory.mktemp("unbroken")))


def start(*words, **options):
    command = [sys.executable, "-c", EAGER, *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for_steps(process, folder, steps):
    while not (folder / "run.json").exists() or read_record(folder)["steps_done"] < steps:
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)


def read_record(folder):
    return json.loads((folder / "run.json").read_text())


def assert_readable(folder):
    for name in TABLES:
        rows = pd.read_parquet(folder / name)
        count = duckdb.execute(
            "select count(*) from read_parquet(?)", [f"{folder}/{name}/*.parquet"]
        )
        assert count.fetchone()[0] == len(rows)
        assert not rows.duplicated([key for key in KEYS if key in rows]).any()
    audited(open_run(folder))


@posix
def test_a_run_killed_again_and_again_then_moved_ends_as_an_unbroken_one(
    inputs, unbroken, tmp_path
):
    mine, folder = shutil.copytree(inputs, tmp_path / "inputs"), tmp_path / "run"
    words = ("run", mine / "a.toml", "--out", folder)
    for steps, delay_s in ((0, 0), (30, 0.013), (140, 0.031), (250, 0.004)):
        with start(*words) as process:
            wait_for_steps(process, folder, steps)
            time.sleep(delay_s)
            process.kill()
        assert_readable(folder)
        words = ("resume", folder)
    shutil.rmtree(mine)
    moved = folder.rename(tmp_path / "moved")
    assert json.loads(lsccs("resume", moved, "--json").stdout)["status"] == "complete"
    assert_same_numbers(unbroken, open_run(moved))


@posix
def test_ctrl_c_prints_the_command_that_resumes_and_a_second_process_is_refused(
    inputs, unbroken, tmp_path
):
    folder = tmp_path / "my run"
    with start("run", inputs / "a.toml", "--out", folder) as process:
        wait_for_steps(process, folder, 10)
        process.send_signal(signal.SIGSTOP)
        second = lsccs("resume", folder)
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
        said = process.communicate()[1]
    assert (second.returncode, process.returncode) == (2, 130)
    assert "in use by another" in second.stderr
    assert f"lsccs resume '{folder}'" in said
    assert open_run(folder).status == "interrupted"
    assert_same_numbers(unbroken, resume(folder))


@posix
def test_ctrl_c_is_answered_in_the_middle_of_a_solve(tmp_path):
    # A month in one exact MILP: this solve would not end before the time limit of an hour.
    sets = (
        "simulation.replan_hours=720",
        "solver.mip_gap=0",
        "solver.plain_milp=true",
        "solver.time_limit_s=3600",
    )
    words = [word for text in sets for word in ("--set", text)]
    with start("run", "--days", 30, "--out", tmp_path / "a", *words) as process:
        wait_for_steps(process, tmp_path / "a", 0)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert (open_run(tmp_path / "a").status, open_run(tmp_path / "a").days_done) == (
        "interrupted",
        0,
    )


@posix
def test_a_write_that_fails_stops_the_run_and_loses_nothing_saved(inputs, unbroken, tmp_path):
    import resource

    def files_up_to_40_kb():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    folder = tmp_path / "run"
    with start("run", inputs / "a.toml", "--out", folder, preexec_fn=files_up_to_40_kb) as process:
        said = process.communicate()[1]
    assert process.returncode == 1
    assert "lsccs resume" in said
    assert "Traceback" not in said
    assert_readable(folder)
    assert 0 < read_record(folder)["steps_done"] < 48 * DAYS
    assert_same_numbers(unbroken, resume(folder))


class Killed(BaseException):
    pass


@pytest.mark.parametrize("day", [0, 1])
@pytest.mark.parametrize("tables", [0, 1, 5, 6])
def test_a_stop_between_any_two_writes_doubles_no_row(tmp_path, monkeypatch, day, tables):
    # A run begins with four inputs, its tables, and its record twice. A day has six and a record.
    writes = 4 + len(TABLES) + 2 + day * (6 + 1) + tables
    path = write_study(
        tmp_path / "a.toml", one_bus({"a": unit()}, list(range(24)), simulation={"days": 3})
    )
    unbroken, replace, left = simulate(path, tmp_path / "a"), files.rename, iter(range(writes))

    def replace_until_killed(draft, path):
        if next(left, None) is None:
            raise Killed
        replace(draft, path)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(files, "rename", replace_until_killed)
        patch.setattr(recorder, "COMMIT_EVERY_S", 0)
        patch.setattr(recorder, "PART_DAYS", 1)
        simulate(path, tmp_path / "b")
    assert read_record(tmp_path / "b")["days_done"] == day
    assert_same_numbers(unbroken, audited(resume(tmp_path / "b")))


@pytest.mark.parametrize(
    ("longest_wait_s", "days_saved"), [(1e9, [0, 3, 6, 7]), (0, [0, 1, 2, 3, 4, 5, 6, 7, 7])]
)
def test_a_case_saves_when_a_file_is_full_or_it_has_waited(
    tmp_path, monkeypatch, longest_wait_s, days_saved
):
    study = load_study(one_bus({"a": unit()}, list(range(24)), simulation={"days": 7}))
    unbroken, write, saved = simulate(study, tmp_path / "a"), recorder.write_record, []

    def note_and_write(folder, record):
        saved.append(record["days_done"])
        write(folder, record)

    monkeypatch.setattr(recorder, "write_record", note_and_write)
    monkeypatch.setattr(recorder, "COMMIT_EVERY_S", 0)
    monkeypatch.setattr(recorder, "UNWATCHED_EVERY_S", longest_wait_s)
    monkeypatch.setattr(recorder, "PART_DAYS", 3)
    assert_same_numbers(unbroken, audited(carry_on(study, tmp_path / "b", lambda *_: None)))
    assert saved == days_saved


def test_a_run_under_way_is_read_safely(inputs, tmp_path):
    folder = tmp_path / "run"
    with start("run", inputs / "a.toml", "--out", folder) as process:
        wait_for_steps(process, folder, 1)
        while process.poll() is None:
            run = open_run(folder)
            assert list(run.table("units")["time"].unique()) == list(run.table("system")["time"])
    assert process.returncode == 0


def test_resuming_a_complete_run_changes_nothing(unbroken):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in unbroken.folder.rglob("*")}

    before = stamps()
    assert subprocess.run([*LSCCS, "resume", unbroken.folder], capture_output=True).returncode == 0
    assert stamps() == before


def test_a_newer_format_and_edited_inputs_are_refused(unbroken, tmp_path):
    folder = shutil.copytree(unbroken.folder, tmp_path / "run")
    record = read_record(folder) | {"status": "interrupted"}
    (folder / "run.json").write_text(json.dumps(record | {"format": FORMAT + 1}))
    with pytest.raises(InputError, match=f"format {FORMAT + 1} is newer"):
        open_run(folder)
    (folder / "run.json").write_text(json.dumps(record))
    with (folder / "study.toml").open("a") as study:
        study.write("# edited\n")
    with pytest.raises(InputError, match="has changed since the run began"):
        resume(folder)
    with pytest.raises(InputError, match="is not a run's folder"):
        resume(tmp_path)


def test_the_stored_study_runs_again_to_the_same_numbers(unbroken, tmp_path):
    assert_same_numbers(unbroken, simulate(unbroken.folder / "study.toml", tmp_path))
