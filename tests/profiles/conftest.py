import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pytest

from simulator.cli import profile as command


@pytest.fixture
def lsccs_profile(capsys: pytest.CaptureFixture[str]) -> Callable[..., tuple[str, str]]:
    """Runs the command in-process, and returns its standard output and error."""

    def run(*words: object) -> tuple[str, str]:
        parser = argparse.ArgumentParser()
        command.add_arguments(parser)
        assert command.main(parser.parse_args([str(word) for word in words])) == 0
        return capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path: Path) -> Callable[..., Path]:
    def written(content: str | bytes, name: str = "data.csv") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.fixture
def read(lsccs_profile: Callable, write: Callable) -> Callable[..., pd.Series]:
    """A file or its content as `--csv` prints it, with the warnings in `attrs`."""

    def series(content: str | bytes | Path, *options: str) -> pd.Series:
        path = content if isinstance(content, Path) else write(content)
        out, err = lsccs_profile(path, "--csv", *options)
        header, *lines = out.splitlines()
        assert header == "time,value"
        values = pd.Series({line[:20]: float(line[21:]) for line in lines})
        values.attrs["warnings"] = err
        return values

    return series
