"""One set of counts, written in every layout, is read back: unaided, or as the message advises."""

import ast
import io
import random
import re

import pytest

import bayesdiff as bd

COUNT_NAMES = ["Freq", "n", "count(user_id)", "patient_count", "Anzahl", "cases", "wt", "user_id"]


def advice_in(message):
    """Return the first keywords that a message spells out."""
    call = ast.parse("f({})".format(re.search(r"`(\w+=[^`]+)`", message)[1]), mode="eval").body
    return {each.arg: ast.literal_eval(each.value) for each in call.keywords}


def follow(rows, separator=",", **options):
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    for _ in range(3):
        try:
            return bd.read(io.StringIO(text), **options)
        except ValueError as error:
            options |= advice_in(str(error))
    pytest.fail(f"no advice reads {text}")


def split(rng, total, parts):
    cuts = sorted(rng.randint(0, total) for _ in range(parts - 1))
    return [high - low for low, high in zip([0, *cuts], [*cuts, total], strict=True)]


def layouts_of_groups(rng, arms):
    """Yield a name, the rows and the options that say only what no file can."""
    (a, x1, n1), (b, x2, n2) = arms
    cells = [(g, y, k) for g, x, n in arms for y, k in (("yes", x), ("no", n - x))]
    subjects = [(g, y) for g, y, k in cells for _ in range(k)]
    numbered = [(100 + i, g, y) for i, (g, y) in enumerate(subjects)]
    count, sizes = rng.choice(COUNT_NAMES), {g: n for g, _, n in arms}
    yield "subjects", [("id", "arm", "outcome"), *numbered], {}
    yield "flag", [("id", "arm", "fl"), *((i, g, "Y" * (y == "yes")) for i, g, y in numbered)], {}
    graded = [(g, rng.choice(["none", "worse"]) if y == "no" else "good") for g, y in subjects]
    yield "grades", [("arm", "outcome"), *graded], {"success": "good"}
    questions = [("Id", "Which one?", "Did it work?"), ("", "Response", "Response")]
    yield "survey", questions + numbered, {}
    columns = [[y for g, y in subjects if g == arm] + [""] * 99 for arm in (a, b)]
    yield "columns", [("treatment", "control"), *zip(*columns, strict=False)], {}
    for named in ({}, {"group": "arm", "outcome": "outcome"}):
        yield "frequencies", [("arm", "outcome", count), *cells], named
        shares = [(g, y, f"{k} ({k / sizes[g]:.0%})") for g, y, k in cells]
        yield "shares", [("arm", "outcome", "number"), *shares], named
        places = [(year, site) for year in (2022, 2023) for site in ("north", "south")]
        strata = [
            (*place, g, y, part)
            for g, y, k in cells
            for place, part in zip(places, split(rng, k, 4), strict=True)
        ]
        yield "strata", [("year", "site", "arm", "outcome", count), *strata], named
        margins = [("Total", "Total", g, y, k) for g, y, k in cells]
        header = ("year", "site", "arm", "outcome", "n")
        yield "margins", [header, *strata, *margins], named
    pivot = [(g * (y == "yes"), y, k) for g, y, k in cells]
    yield "pivot", [("arm", "outcome", "n"), *pivot], {}
    yield "counts", [("arm", "events", "total"), *arms], {}
    yield "row names", [("arm", "x", "n"), *((f'"{i}"', *arm) for i, arm in enumerate(arms))], {}
    across = [(g, x, n - x) for g, x, n in arms]
    for names in (("successes", "failures"), ("yes", "no"), ("cured", "not_cured"), (1, 0)):
        yield "crosstab", [("arm", *names), *across], {}
    totals = [*((g, x, n - x, n) for g, x, n in arms), ("All", x1 + x2, n1 + n2 - x1 - x2, n1 + n2)]
    yield "crosstab with margins", [("", "Yes", "No", "All"), *totals], {}
    down = [("yes", x1, x2), ("no", n1 - x1, n2 - x2), ("Total", n1, n2)]
    yield "groups across", [("outcome", a, b), *down[:2]], {}
    yield "with margins", [("outcome", a, b, "Total"), *((*r, r[1] + r[2]) for r in down)], {}
    yield "turned", [("", a, b), ("events", x1, x2), ("total", n1, n2)], {}
    yield "fractions", [("arm", "result"), *((g, f"{x}/{n}") for g, x, n in arms)], {}
    percents = [(g, f"{x} ({x / n:.1%})", n) for g, x, n in arms]
    yield "percents", [("arm", "events", "n"), *percents], {}
    yield "rates", [("arm", "rate", "n"), *((g, f"{x / n:.1%}", n) for g, x, n in arms)], {}
    paper = [("Endpoint", f"{a} (n={n1})", f"{b} (n={n2})"), ("Death", x1, x2)]
    yield "paper", paper, {}
    yield "wide", [("study", "ai", "n1i", "ci", "n2i"), ("Alder", x1, n1, x2, n2)], {}
    header = ("events_ctrl", "n_ctrl", "events_trt", "n_trt")
    yield "wide, control first", [header, (x2, n2, x1, n1)], {}
    days = [
        (day, g, hits, hits + misses)
        for g, x, n in arms
        for day, hits, misses in zip("MTW", split(rng, x, 3), split(rng, n - x, 3), strict=True)
    ]
    days += [("Total", *arm) for arm in arms] * rng.randrange(2)
    yield "days", [("day", "arm", "x", "n"), *days], {"add_rows": True}


def layouts_of_pairs(rng, cells):
    both, first_only, second_only, neither = cells
    kinds = [("yes", "yes"), ("yes", "no"), ("no", "yes"), ("no", "no")]
    pairs = [kind for kind, k in zip(kinds, cells, strict=True) for _ in range(k)]
    rng.shuffle(pairs)
    yield "pairs", [("before", "after"), *pairs], {}
    table = [(*kind, k) for kind, k in zip(kinds, cells, strict=True)]
    yield "frequencies", [("before", "after", rng.choice(COUNT_NAMES)), *table], {}
    own = [(f"cough {one}", f"fever {other}", k) for one, other, k in table]
    options = {"first": "c", "second": "f", "success": ["cough yes", "fever yes"]}
    yield "own labels", [("c", "f", "k"), *own], options
    for corner in ("before", "mri"):
        rows = [(corner, "yes", "no"), ("yes", both, first_only), ("no", second_only, neither)]
        yield "crosstab", rows, {}
    long = [(f"s{i}", eye, pair[j]) for j, eye in enumerate("LR") for i, pair in enumerate(pairs)]
    for name in ("patient_id", "Tier"):
        yield "long", [(name, "eye", "outcome"), *long], {"group": "eye", "outcome": "outcome"}


@pytest.mark.parametrize("seed", range(8))
def test_every_layout_gives_the_same_counts(seed):
    rng = random.Random(seed)
    separator = rng.choice(",;\t")
    sizes = rng.sample(range(12, 90), 2)
    arms = [(g, rng.randint(2, n - 2), n) for g, n in zip(("fern", "moss"), sizes, strict=True)]
    for name, rows, options in layouts_of_groups(rng, arms):
        found = follow(rows, separator, **options).data
        assert found == bd.TwoSample(*arms[0][1:], *arms[1][1:]), name
    cells = rng.sample(range(2, 30), 4)
    expected = dict(zip(("both", "first_only", "second_only", "neither"), cells, strict=True))
    for name, rows, options in layouts_of_pairs(rng, cells):
        assert follow(rows, separator, **options).data == bd.Paired(**expected), name


def test_subjects_with_covariates_raise_no_doubt():
    covariates = {
        "age": lambda rng: rng.randint(18, 90),
        "sex": lambda rng: rng.choice("MF"),
        "site": lambda rng: rng.choice("ABCDEF"),
        "visit_count": lambda rng: rng.randint(0, 9),
        "weight": lambda rng: round(rng.gauss(70, 9), 1),
        "pages": lambda rng: rng.randint(1, 40),
    }
    for seed in range(80):
        rng = random.Random(seed)
        names = rng.sample(sorted(covariates), rng.randint(1, 5))
        drawn = [(arm, rng.randrange(2)) for arm in "ab" * rng.randint(12, 80)]
        rows = [(*row, *(covariates[name](rng) for name in names)) for row in drawn]
        text = "\n".join(",".join(map(str, row)) for row in [("arm", "y", *names), *rows])
        counts = [f([y for g, y in drawn if g == arm]) for arm in "ab" for f in (sum, len)]
        assert bd.read(io.StringIO(text)).data == bd.TwoSample(*counts), seed
