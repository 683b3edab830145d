"""Every name, parameter, flag and JSON field of a release still works."""

import json
from collections import defaultdict
from pathlib import Path

import pytest
import released

#: These defaults now depend on the data and the contrast: "overall" for strata, and an interval
#: for a ratio that does not depend on the order of the groups. The old values are still accepted.
CORRECTED_DEFAULTS = {
    ("prior", "'uniform'", "None"),
    ("priors", "('uniform', 'jeffreys')", "None"),
    ("method", "'hpd'", "None"),
}


def accepts_the_same_calls(old, new):
    if old is None or new is None:
        return old == new
    by_place = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    if [name for name, _, _ in new[: len(by_place)]] != by_place:
        return False
    today = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        new_kind, new_default = today.pop(name, (None, None))
        is_kept = (
            default in (None, new_default) or (name, default, new_default) in CORRECTED_DEFAULTS
        )
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or not is_kept:
            return False
    return all(default or kind.startswith("VAR") for kind, default in today.values())


def test_functions_and_classes(recorded):
    old, new = recorded("signatures"), released.signatures()
    assert old.keys() - new.keys() == set()
    assert [name for name in old if not accepts_the_same_calls(old[name], new[name])] == []


def test_method_names(recorded):
    assert set(recorded("methods")) <= set(released.method_names())


def test_flags(recorded):
    old, new = recorded("flags"), released.flags()
    assert old.keys() - new.keys() == set()
    assert [flag for flag in old if not set(old[flag]) <= set(new[flag])] == []


def records_in(content):
    """Return each record alone, since the leading interval, which comes first, may change."""
    records = defaultdict(dict)
    for path, value in content.items():
        _, number, *field = path.split("/")
        records[number]["/".join(field)] = value
    return list(records.values())


@pytest.mark.parametrize("command", released.COMMANDS)
def test_json_fields_and_values(command):
    new = released.content(released.json_of(command))
    records = (json.loads(path.read_text()) for path in Path(__file__).parent.glob("*/json.json"))
    olds = [record[command] for record in records if command in record]
    assert olds
    for old in olds:
        if command.startswith("methods"):
            assert old.keys() <= new.keys()
        else:
            today = records_in(new)
            for record in records_in(old):
                kept = [{key: each.get(key, "lost") for key in record} for each in today]
                assert pytest.approx(record, abs=1e-9) in kept
