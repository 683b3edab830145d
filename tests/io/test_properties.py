"""Seeded random files: however they are written, they give the counts that they were made from."""

import csv
import io
import random

import pytest

import bayesdiff as bd

WORDS = [("yes", "no"), ("TRUE", "FALSE"), ("positive", "negative"), ("1", "0"), ("1.0", "0.0")]
LABELS = ["control", "new drug", "Zürich", "a, b", 'the "old" one', "x;y", "=1+1", "10 mg", "7"]


def respell(rng, text):
    text = rng.choice([str, str.upper, str.title])(text)
    return " " * rng.randrange(2) + text + " " * rng.randrange(2)


def write(rng, header, rows):
    """Return the table as a file in a random dialect, layout and encoding."""
    if rng.random() < 0.5:
        header, rows = ["id", *header], [[f"s{i}", *row] for i, row in enumerate(rows)]
    order = rng.sample(range(len(header)), len(header))
    lines = [[line[i] for i in order] for line in [[respell(rng, h) for h in header], *rows]]
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randint(1, len(lines)), rng.choice([[], [""] * len(header)]))
    lines[:0] = rng.choice([[], [["Results of the trial"], []], [["Exported", "2024-01-02"]]])
    writer = csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(",;\t"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(lines)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def subjects(rng):
    words, labels = rng.choice(WORDS), rng.sample(LABELS, 2)
    drawn = [(g, rng.randrange(2)) for g in [0, 1, *rng.choices([0, 1], k=rng.randrange(80))]]
    rows = [[respell(rng, labels[g]), respell(rng, words[1 - y])] for g, y in drawn]
    missing = rng.randrange(3)
    for _ in range(missing):
        rows.insert(rng.randint(2, len(rows)), [labels[0], rng.choice(["", "NA", "n/a"])])
    counts = [f([y for g, y in drawn if g == group]) for group in (0, 1) for f in (sum, len)]
    return write(rng, ["group", "outcome"], rows), bd.TwoSample(*counts), missing


def pairs(rng):
    words = rng.choice(WORDS)
    drawn = [(rng.randrange(2), rng.randrange(2)) for _ in range(rng.randint(1, 80))]
    rows = [[respell(rng, words[1 - y]) for y in pair] for pair in drawn]
    cells = {"both": (1, 1), "first_only": (1, 0), "second_only": (0, 1), "neither": (0, 0)}
    expected = bd.Paired(**{name: drawn.count(pair) for name, pair in cells.items()})
    return write(rng, ["before", "after"], rows), expected, 0


def counts(rng):
    sizes = [int(10 ** rng.uniform(0, 9)) for _ in range(2)]
    numbers = [(rng.randint(0, n), n) for n in sizes]
    spell = rng.choice(
        [
            str,
            lambda k: f"{k}.0",
            lambda k: f"{k},00",
            lambda k: f"{k:,}.0",
            lambda k: f"{k:,}".replace(",", "\u00a0"),
            lambda k: f"{k:,}".replace(",", ".") + ",0",
        ]
    )
    labelled = list(zip(rng.sample(LABELS, 2), numbers, strict=True))
    if rng.random() < 0.5:
        labelled.append(("Total", tuple(map(sum, zip(*numbers, strict=True)))))
    rows = [[label, spell(x), spell(n)] for label, (x, n) in labelled]
    expected = bd.TwoSample(*numbers[0], *numbers[1])
    return write(rng, ["group", "successes", "trials"], rows), expected, 0


def test_any_way_of_saving_gives_the_same_counts():
    for seed in range(450):
        content, expected, missing = (subjects, pairs, counts)[seed % 3](random.Random(seed))
        found = bd.read(io.BytesIO(content), blank_fails=False)
        assert (found.data, found.missing) == (expected, missing), (seed, content)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_file_is_read_or_refused_in_one_line():
    messages = []
    for seed in range(600):
        rng = random.Random(seed)
        content = bytearray((subjects, pairs, counts)[seed % 3](rng)[0])
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(content) + 1)
            junk = rng.choice([b"", b'"', b",", b"\n", b"\0", rng.randbytes(2)])
            content[start : start + rng.choice([0, 1, 5, 500])] = junk
        try:
            assert bd.read(io.BytesIO(content)).data.shape == ()
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > 100
    assert [each for each in messages if not each.isprintable() or len(each) > 700] == []
