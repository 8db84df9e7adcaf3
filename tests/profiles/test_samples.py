"""Made-up load in the layouts that people download, with the right answers."""

import json
from pathlib import Path

import pandas as pd
import pytest

from profiles import ProfileError

SAMPLES = Path(__file__).parent / "samples"
CASES = [json.loads(line) for line in (SAMPLES / "expected.jsonl").read_text("utf-8").splitlines()]


def cases_with(key: str) -> list:
    return [pytest.param(case, id=case["file"]) for case in CASES if key in case]


@pytest.mark.parametrize("case", cases_with("hourly_mw"))
def test_a_download_gives_its_hourly_means(read, case):
    values = read(SAMPLES / case["file"], *case["options"])
    hours = pd.date_range(case["first_hour"], periods=len(case["hourly_mw"]), freq="h")
    assert list(values.index) == list(hours.strftime("%Y-%m-%dT%H:%M:%SZ"))
    assert list(values) == pytest.approx(case["hourly_mw"], abs=1e-3)
    assert "interpolated" not in values.attrs["warnings"]


@pytest.mark.parametrize("case", cases_with("refusal_matches"))
def test_a_file_that_reads_two_ways_is_refused_with_its_cure(read, case):
    with pytest.raises(ProfileError, match=case["refusal_matches"]) as refusal:
        read(SAMPLES / case["file"], *case["options"])
    assert case["file"] in str(refusal.value)


def test_the_summary_says_what_was_found(lsccs_profile):
    out, _ = lsccs_profile(
        SAMPLES / "smard.csv",
        *("--column", "Netzlast [MWh] Originalauflösungen", "--timezone", "Europe/Berlin"),
    )
    found = {line[:11].strip(): line[13:] for line in out.splitlines()}
    assert found["encoding"] == "utf-8-sig"
    assert found["time column"].startswith("'Datum von'")
    assert found["zone"] == "Europe/Berlin (as given)"
    assert found["step"] == "15 min"
    assert found["unit"] == "MWh (from the header), converted to MW"
    assert found["span"].startswith("2023-10-28 00:00 CEST to 2023-10-30 00:00 CET")
    assert found["gaps filled"] == "none"
    assert "mean" in found["values"]
