"""Every keyword of `read` is a flag."""

import inspect

import click
import pytest

import bayesdiff as bd
from bayesdiff.cli.reading_options import given_data, reading_options


@click.command()
@click.argument("counts", nargs=-1)
@reading_options
def command(counts, **flags):
    return given_data(counts, flags)


def given(line):
    return command.main(line.split(), standalone_mode=False)


def test_every_keyword_is_a_flag():
    keywords = set(inspect.signature(bd.read).parameters) - {"path"}
    assert keywords <= {parameter.name for parameter in command.params}


def test_repeated_flags_and_files_are_all_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, x in (("new", 5), ("old", 1)):
        rows = f"N,I,,{x},9\nN,II,,{x + 1},9\nS,I,,{x + 2},9\nW,I,,0,9\nS,II,late,0,9\n"
        (tmp_path / f"{name}.csv").write_text("region,stage,flag,x,n\n" + rows)
    data, reading = given(
        "new.csv old.csv --where region=N --where flag= --where region=S --by region --by stage"
    )
    assert data == bd.TwoSample([5, 6, 7], 9, [1, 2, 3], 9)
    assert eval(reading._call, {"bd": bd}) == reading


def test_design_effects_of_typed_counts():
    assert given("3/9 --design-effect 2")[0] == bd.OneSample(3, 9, design_effect=2)
    assert given("3/9 4/9 --design-effect 2")[0].design_effect == (2, 2)
    cells = "--both 1 --first-only 2 --second-only 3 --neither 4"
    assert given(f"{cells} --design-effect 1.5")[0].design_effect == 1.5
    effects = "--design-effect 1 --design-effect 2 --design-effect 3"
    arms = given(f"3/9 4/9 5/9 {effects} --reference 1")[1].arms
    assert arms == bd.OneSample([4, 5, 3], 9, design_effect=[2, 3, 1])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trial.csv --where RSP", "--where must be COLUMN=LABEL"),
        ("trial.csv --design-effect 2", "a file needs --cluster"),
        ("trial.csv --cluster a --no-cluster", "contradict"),
        ("3/9 4/9 --cluster a", "--cluster is for a file"),
        ("3/9 --design-effect 2 --design-effect 3", "give --design-effect once; got 2"),
        ("3/9 --design-effect 0.5", "design_effect must be"),
    ],
)
def test_bad_flags(line, message):
    with pytest.raises(ValueError, match=message):
        given(line)
