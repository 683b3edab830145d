"""The reproduction must fail whenever a value or a figure is wrong or missing."""

import sys
from math import nan

import checking
import pandas as pd
import pytest
import reproduce
import running
import zhang_gutierrez_cepeda
from report import Value

PRINTED = checking.printed_values()
EXAMPLE = zhang_gutierrez_cepeda.PAPER._replace(figures=[], steps=[zhang_gutierrez_cepeda.example])


def first(status, slipped=False):
    """Return one printed line, and the value that would match it."""
    has_slip = PRINTED["recomputed_with_authors_slip"].notna()
    line = PRINTED[(PRINTED["status"] == status) & (has_slip == slipped)].head(1)
    row = line.iloc[0]
    return line, Value(
        *row[checking.KEY], row["recomputed"], 1e-8, row["recomputed_with_authors_slip"]
    )


def verdicts(line, *values):
    return checking.compare(line, list(values))["verdict"].tolist()


def test_every_printed_value_has_a_script_and_a_key_of_its_own():
    in_tables = PRINTED[PRINTED["table"] != "Examples"]
    assert (len(in_tables), (in_tables["status"] == "reproduces").sum()) == (1097, 998)
    assert len(PRINTED) - len(in_tables) == 2 * 19
    assert not PRINTED.duplicated(["source", *checking.KEY]).any()
    assert set(PRINTED["source"]) == {paper.source for paper in reproduce.PAPERS}


def test_each_fault_is_named():
    line, right = first("reproduces")
    assert verdicts(line, right) == ["ok"]
    assert verdicts(line) == ["not computed"]
    assert verdicts(line, right, right) == ["computed twice"] * 2
    assert verdicts(line, right, right._replace(metric="other")) == ["ok", "not in the paper"]
    for error, verdict in ((0.1, "printed"), (nan, "printed"), (1e-7, "recomputed")):
        wrong = right._replace(computed=right.computed + error)
        assert verdicts(line, wrong) == [f"off the {verdict} value"]


def test_a_misprint_must_match_the_recomputed_value_and_its_slip():
    line, right = first("misprint", slipped=True)
    assert verdicts(line, right) == ["ok"]
    as_printed = right._replace(computed=line["published"].item())
    assert verdicts(line, as_printed) == ["off the recomputed value"]
    assert verdicts(line, right._replace(computed_with_slip=nan)) == ["slip is off"]


@pytest.fixture
def run(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "argv", ["reproduce.py", "--output", str(tmp_path)])
    monkeypatch.setattr(running, "_seconds_in_b", lambda: 0.012)
    return running.main


def test_a_good_run_writes_its_tables(run, tmp_path, capsys):
    assert run([EXAMPLE]) == 0
    assert "4/4" in capsys.readouterr().out
    folder = tmp_path / EXAMPLE.name
    assert pd.read_csv(folder / "printed_against_computed.csv")["verdict"].tolist() == ["ok"] * 4
    assert "| -0.11272 (-0.11) | -0.1179 (-0.11) † |" in (folder / "examples.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("paper", "everything", "message"),
    [
        (EXAMPLE._replace(steps=[]), False, "not computed"),
        (EXAMPLE._replace(figures=["7"]), False, "Figure 7 was not drawn"),
        (EXAMPLE, True, "Xia 2002: no script was run"),
    ],
)
def test_anything_skipped_fails_the_run(run, capsys, paper, everything, message):
    assert run([paper], everything=everything) == 1
    assert message in capsys.readouterr().err
