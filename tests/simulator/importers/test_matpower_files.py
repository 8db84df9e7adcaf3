"""MATPOWER files as they are written, and those that are refused."""

import tomllib

import pytest

from simulator.cli import main
from tests.support import lsccs

LOAD_BUS = "30 1 150 0 0 0 1 1 0 230 1 1.1 0.9;"


def tree(study):
    return tomllib.loads(study.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "edits",
    [
        {"\n": "\r\n"},
        {"\n": " % it's ]; a [comment ...\n"},
        {"mpc.gen = [": "%{\nmpc.baseMVA = 1;\n%{\n%}\nx = [\n%}\nmpc.gen = ["},
        {LOAD_BUS: f"% 40 1 9 0 0 0 1 1 0 230 1 1.1 0.9;\n{LOAD_BUS}"},
        {LOAD_BUS: "30, 1, ... the load; in MW\n +1.5E+02,0,0 ,0,1,1,0,230,1,1.1,.9,"},
        {";\n    ": "; "},
        {";": ""},
        {"50 -50": "Inf -Inf", "230": "NaN", "150": "15d1"},
        {"mpc": "grid"},
        {"function mpc = triangle\n": ""},
        {"function mpc": "function [baseMVA, bus, gen, branch, areas, gencost]", "mpc.": ""},
        {" -360 360": ""},
        {"mpc.baseMVA = 100;": "mpc.baseMVA = 1, mpc.baseMVA = ...\n [100];"},
        {"30 0;\n];": "30 0;\n];\nmpc.dcline = zeros(0, 17);\nreturn;\nmpc.baseMVA = 1;\nend"},
    ],
    ids=lambda edits: repr(next(iter(edits.values())))[:30],
)
def test_other_spellings_give_the_same_study(edits, triangle, imported):
    assert tree(imported(triangle(edits))) == tree(imported(triangle()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_comments_in_any_encoding(encoding, triangle, imported):
    plain = tree(imported(triangle()))
    case = triangle(tail="mpc.bus_name = {\n'L''Étang 5% };';\n\"x\x1b\" ; '[units.X]'};")
    case.write_bytes(case.read_text(encoding="utf-8").encode(encoding))
    study = imported(case)
    assert tree(study) == plain
    assert 'bus = "10"  # L\'Étang 5% };' in study.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;",
        "mpc.baseMVA = 50/3;",
        "mpc.gen = mpc.gen * 2;",
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0]';",
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0] * 2;",
        "mpc.gencost = [2 0 0 2 10 - 1; 2 0 0 2 30 - 1];",
        "mpc.gencost = [2 0 0 2 1_0 0; 2 0 0 2 30 0];",
        "mpc = scale_load(2, mpc);",
        "mpc.note = 'a'; if 0, mpc.baseMVA = 1; end",
    ],
)
def test_matlab_code_is_refused_with_its_line(code, triangle, refusal):
    message = refusal(triangle(tail=code))
    assert "triangle.m, line 22: " in message
    assert "savecase" in message


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"mpc.gencost": "mpc.other"}, "has no mpc.gencost"),
        ({"30 0;\n];": "30"}, "line 18: this [ is never closed"),
        ({"30 0;\n];": "30 0;\n)"}, "line 21: this ) closes nothing"),
        ({"1 150 0": "1 150"}, "line 7: bus 3: has 12 values, and the first row 13"),
        ({"1 150 0": "1,,0"}, "line 7: a value is missing"),
        ({"1 150 0": "1 NaN 0"}, "line 7: bus 3: PD is NaN"),
        ({"20 2 0": "10 2 0"}, "line 6: bus 2: the number 10 is taken"),
        ({"20 2 0": "20 7 0"}, "BUS_TYPE is 7"),
        ({"20 0 0 50": "21 0 0 50"}, "line 11: gen 2: GEN_BUS is 21, and there is no such bus"),
        ({"20 30 0": "20 31 0"}, "line 16: branch 3: T_BUS is 31"),
        ({"20 30 0 0.1": "20 30 0 0"}, "line 16: branch 3: BR_X is 0"),
        ({"20 30 0 0.1": "20 30 0 -0.2"}, "the reactances cancel out"),
        ({"1 100 0;": "1 100 101;"}, "gen 2: PMAX 100 is below PMIN 101"),
        ({"1 100 0;": "1 100 -Inf;"}, "gen 2: PMIN is infinite"),
        ({"1 100 0;": "1;", "1 200 0;": "1;"}, "gen 1: has 8 columns"),
        ({"= 100;": "= 0;"}, "baseMVA is 0"),
        ({"    2 0 0 2 30 0;\n": ""}, "gencost has 1 rows, and gen 2"),
        ({"2 0 0 2 30 0": "2 0 0 3 30 0"}, "gencost 2: NCOST is 3, and 2 numbers follow"),
        ({"2 0 0 2 30 0": "3 0 0 2 30 0"}, "gencost 2: MODEL is 3"),
        ({"2 0 0 2 30 0": "2 0 0 3 -0.1 30 0"}, "line 20: gencost 2: its cost is concave at 50 MW"),
        ({"2 0 0 2 30 0": "1 0 0 3 0 0 50 900 100 1000"}, "concave at 50 MW"),
        ({"2 0 0 2 30 0": "1 0 0 2 100 900 0 0"}, "do not rise"),
    ],
)
def test_bad_data_is_refused_with_its_place(edits, message, triangle, refusal):
    assert message in refusal(triangle(edits))


def test_what_is_no_case_file_is_refused(tmp_path, refusal):
    assert "cannot be read" in refusal(tmp_path / "absent.m")
    assert "cannot be read" in refusal(tmp_path, "matpower")
    assert "savecase" in refusal(tmp_path / "case.mat")
    for content, message in ((b"", "has no mpc.bus"), (b"PK\0\0", "not a text file")):
        (tmp_path / "other.m").write_bytes(content)
        assert message in refusal(tmp_path / "other.m")


def test_a_file_is_never_overwritten(triangle, tmp_path, capsys):
    out = tmp_path / "mine.toml"
    out.write_text("mine")
    assert main(["import", "matpower", str(triangle()), "--out", str(out)]) == 2
    assert "already exists" in capsys.readouterr().err
    assert out.read_text() == "mine"


def test_the_command_works_with_relative_paths(triangle, tmp_path):
    done = lsccs("import", "matpower", triangle().name, "--out", "a/b.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "buses: 3, lines: 3, units: 2" in done.stdout
    assert tree(tmp_path / "a" / "b.toml")["simulation"] == {"lookahead_hours": 0}
