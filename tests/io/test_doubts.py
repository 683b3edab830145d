"""Tables that invite a wrong reading. Expected counts are counted by eye, or the source's."""

import io
import itertools

import pytest

import bayesdiff as bd

# Dawson (1995), as R's data set Titanic has it: class varies fastest, then sex, age and survival.
ABOARD = "0 0 35 0 0 0 17 0 118 154 387 670 4 13 89 3 5 11 13 0 1 13 14 0 57 14 75 192 140 80 76 20"
TITANIC = "Survived,Age,Sex,Class,Anzahl\n" + "".join(
    f"{','.join(labels)},{count}\n"
    for labels, count in zip(
        itertools.product(["No", "Yes"], ["Child", "Adult"], ["Male", "Female"], "123C"),
        ABOARD.split(),
        strict=True,
    )
    if count != "0"
)
VISITS = "patient,arm,visit,y\n" + "".join(
    f"{i},{'ab'[i % 2]},{visit},{int(i % visit == 0)}\n" for i in range(12) for visit in (1, 2, 3)
)
LOG = "user_id,group,converted\n" + "".join(f"{i},{'ab'[i % 2]},{i % 3 % 2}\n" for i in range(60))
RUNNING = "day,arm,x,n\n" + "".join(
    f"{day},{arm},{day * k},{day * 50}\n" for day in range(1, 6) for arm, k in (("a", 3), ("b", 5))
)
WIDE = "study,events,total,control events,control total\nAlder,4,50,9,48\nBirch,6,80,11,82\n"
ARMS = "arm,events,total\nplacebo,7,20\nlow,9,22\nhigh,12,21\n"
FLAG = "id,arm,fl\n1,a,Y\n2,a,\n3,b,Y\n4,b,Y\n5,c,\n6,c,\n"


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def cells_of(*counts, header="arm,y,k"):
    return lines(header, zip("aabb", "1010", counts, strict=True))


def two_lists(header, *more):
    """Each arm has the numbers 1 to 6."""
    return lines(
        header, ((i % 6 + 1, "ab"[i // 6], i % 3 % 2, *(m[i] for m in more)) for i in range(12))
    )


# A database leaves out the days without a conversion.
SPARSE = lines(
    "Tag,arm,y,Besuche",
    [
        (f"d{d}", g, y, 3 + d * 7 % 11)
        for d in range(20)
        for g in "ab"
        for y in (0, 1)
        if not y or d % 9 == 0
    ],
)
RETURNS = [(u, "ab"[u % 2], (u + k) % 3 % 2) for u in range(60) for k in range(1 + u % 5 // 2)]
NAMESAKES = lines(
    "name,arm,y", zip(["Ann", "Bo", "Cy", "Ann", "Di", "Ed"], "aaabbb", "110100", strict=True)
)


def read(text, **options):
    return bd.read(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TITANIC, {"group": "Sex", "outcome": "Survived"}, "add `count='Anzahl'`"),
        ("arm,y,percent\na,1,35\na,0,65\nb,1,57\nb,0,43\n", {}, "holds no counts"),
        ("arm,y,pct\na,1,35\na,0,65\nb,1,57\nb,0,43\n", {"count": "pct"}, "holds percentages"),
        ("arm,cured,ill\na,1,9\nb,0,10\n", {"outcome": "cured"}, "columns have other roles"),
        ("arm,converted\na,297\nb,305\n", {"success": 297}, "seems to hold counts"),
        ("arm,yes,no\na,35,65\nb,57,43\n", {}, "may be percentages"),
        ("arm,yes,no,maybe\na,3,6,2\nb,5,4,2\n", {}, "may not count all subjects"),
        ("outcome,a,b\ndeath,7,12\nstroke,2,3\n", {"success": "death"}, "counts each subject once"),
        ("k,a,b\nhit,7,9\ntotal,20,21\n", {"outcome": "k", "count": ["a", "b"]}, "differ from"),
        ("arm,x,n\na,1,7\na,0,13\nb,1,12\nb,0,9\n", {"add_rows": True}, "outcome='x', count='n'"),
        ("before,yes,no\nyess,11,4\nno,2,9\n", {}, "'yess'"),
        (
            "t,CT pos,CT neg\nMRI pos,11,4\nMRI neg,2,9\n",
            {"successes": "CT pos", "failures": "CT neg"},
            "table of pairs",
        ),
        ("day,arm,y,visits\n1,a,1,70\n1,b,0,90\n2,a,1,50\n2,b,0,40\n", {}, "row for each 'day'"),
        (VISITS, {}, "12 of the 12 labels.*`by='visit'`"),
        (VISITS, {"subject": "patient"}, "rows 2 and 3 both give a result of subject '0'"),
        (VISITS, {"subject": "patient", "group": "visit"}, "3 occasions"),
        ("arm,smoker,status\na,yes,ill\na,no,well\nb,no,ill\n", {}, "may as well be in 'status'"),
        ("smoker,fate\nyes,ill\nyes,well\nno,ill\n", {}, "may as well be in 'fate'"),
        ("arm,x,failures\na,7,13\nb,9,12\n", {"trials": "failures"}, "failures, not trials"),
        ("arm,x,ill,n\na,7,13,20\nb,9,12,21\n", {"trials": "ill"}, "failures, not trials"),
        ("arm,x,total\na,7,13\nb,9,12\n", {"failures": "total"}, "trials, not failures"),
        ("arm,n,x (%)\na,200,35\nb,250,60\n", {}, "any count from 69 to 71"),
        ("arm,n,rate\na,1001,0.35\nb,999,0.6\n", {"successes": "rate"}, "any count from 346"),
        ("arm,n,rate\na,20,0.37\nb,20,0.6\n", {}, "no whole number of subjects"),
        ("arm,n,percent\na,20,50\nb,20,50\n", {}, "share of all subjects"),
        ("arm,x,n\na,7/20,21\nb,9/21,21\n", {"trials": "n"}, "one number of trials"),
        (FLAG, {}, "`blank_fails=True`"),
        ("first,second\nY,Y\n,\nY,\n", {"blank_fails": True}, "rows are empty"),
        (WIDE, {"successes": "events", "trials": "total"}, "counts of two arms"),
        (WIDE, {"successes": ["events", "control events"], "trials": "total"}, "as many columns"),
        ("x_pre,n_pre,x_post,n_post\n1,9,2,9\n", {}, "two sets of counts"),
        (RUNNING, {}, "running totals.*`where={'day': '5'}`.*`by='day'`$"),
        ("t,x,n\nI,2,9\nII,3,8\nGesamt,5,17\n", {"add_rows": True, "group": False}, "sum of the"),
        (ARMS, {}, "`reference='placebo'`"),
        ("arm,y\n" + "drug,1\ncontrol,0\n" * 5 + "contrl,1\n", {}, "misspelling of 'control'"),
        ("arm,y\na,#DIV/0!\nb,1\n", {"rest_fail": True}, "row 2.*spreadsheet error #DIV/0!"),
        (
            "arm,successes,failures\na,#REF!,13\nb,9,12\n",
            {},
            "in 'successes', the cell holds.*#REF!",
        ),
        ("arm,y\na,1\nb,0\n", {"subject": "arm", "count": "y"}, "different shapes"),
        ("arm,y\na,1\nb,0\n", {"success": []}, "at least one"),
        (ARMS, {"rest_fail": True}, "rows of counts"),
        (SPARSE, {}, "add `count='Besuche'`"),
        (cells_of("n=7", "n=13", "<5", "1.2k"), {}, "holds no counts"),
        (cells_of("7/20", "13/20", "12/21", "9/21"), {}, "holds no counts"),
        ("arm,y\na,0.35\nb,0.6\n", {"success": 0.35}, "seems to hold counts"),
        ("arm,yes,no\na,35,65\nb,57,42\n", {}, "100 in each row.*successes='yes', failures='no'"),
        ("arm,yes,no\na,68,16\nb,32,84\n", {}, "100 in each column"),
        ("arm,yes,no\na,26,10\nb,12,52\n", {}, "100 in all"),
        ("arm,ja,nein,Summe\na,7,13,20\nb,12,9,21\n", {}, r"`count=\('ja', 'nein'\)`"),
        ("arm,y sum,y count\na,7,20\nb,9,21\n", {}, "trials='y count'`(?!.*crosstab)"),
        ("row,arm,fate\n1,a,ill\n2,a,well\n3,b,ill\n", {}, "a row per subject(?!.*count=)"),
        ("arm,fate,Freq\na,ill,3\na,well,4\nb,ill,5\n", {}, "add `count='Freq'`"),
        ("mri,pos,neg\npos,11,4\nneg,2,9\n", {"count": ["pos", "neg"]}, "table of pairs"),
        ("result,CT pos,CT neg\npos,11,4\nneg,2,9\n", {}, "table of pairs.*the columns are two"),
        ("arm,N,Y\na,13,7\nb,12,9\n", {"successes": "Y"}, "may count the noes"),
        (
            "k,cases,controls\na,7,13\nb,9,12\n",
            {"successes": "cases", "trials": "controls"},
            "holds failures",
        ),
        ("id,t,y\n1,a,1\n,b,0\n2,a,1\n,b,1\n3,a,0\n,b,1\n", {}, "Pair them with `subject='id'"),
        ("pair,drug,ill\n1,a,1\n1,b,0\n2,a,1\n2,b,1\n", {}, "Pair them with `subject='pair'"),
        (two_lists("id,treatment,y"), {}, "Pair them"),
    ],
)
def test_strong_doubt_is_an_error(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LOG + "7,a,1\n", {}, "1 of the 60 labels in column 'user_id'.*rows 9 and 62"),
        (VISITS.replace("patient", "Zehe"), {}, "12 of the 12 labels in column 'Zehe'"),
        ("id,arm,y\n1,a,1\n2,a,0\n3,a,0\n1,b,1\n2,b,1\n", {}, "matched or repeated"),
        ("arm,y,n\na,1,5\na,1,2\nb,1,3\nb,0,9\n", {"outcome": "y"}, "how many subjects"),
        ("time,x,n\nbefore,7,20\nafter,12,20\n", {}, "two results of the same subjects"),
        (FLAG, {"blank_fails": False}, "only missing values for group 'c'"),
        ("site,arm,y\nN,a,1\nN,b,0\nS,a,\n", {"by": "site"}, "only missing values for site 'S'"),
        ("s,arm,y\nN,a,1\nN,b,0\nS,a,\nS,b,1\n", {"by": "s"}, "for group 'a' in s 'S'"),
        ("arm,n,x (%)\na,200,35\nb,250,60\n", {"successes": "x (%)"}, "taken as exact"),
        ("arm,x,n\na,7 (50%),20\nb,9 (43%),21\n", {}, "7 of 20 is not 50%"),
        (RUNNING, {"add_rows": True}, "running totals"),
        (lines("Nutzer,arm,y", RETURNS), {}, "36 of the 60 labels in column 'Nutzer'"),
        (lines("id,Nutzer,arm,y", ((i, *r) for i, r in enumerate(RETURNS))), {}, "'Nutzer'"),
        (LOG.replace("user_id", "account_id") + "7,a,1\n", {}, "1 of the 60 labels"),
        (two_lists("id,arm,y"), {}, "matched or repeated"),
        (two_lists("id,treatment,y,sex", "mmmffffmfmfm"), {}, "matched or repeated"),
        (NAMESAKES.replace("Ann", "Ann Lee"), {}, "'Ann Lee' in rows 2 and 5"),
        ("id,arm,y,k\n1,a,1,7\n2,a,0,13\n3,b,1,12\n4,b,0,9\n", {}, "add `count='k'`"),
        ("arm,y,n_users\na,1,5\na,1,2\nb,1,3\nb,0,9\n", {}, "add `count='n_users'`"),
        ("id,arm,female\n1,a,1\n2,a,0\n3,b,1\n", {}, "named like a covariate"),
        ("arm,y,n\na,7,13\nb,9,12\n", {"successes": "y"}, "may count the noes"),
        (
            "k,a,b\nja,7,13\nnein,12,9\nSumme,19,22\n",
            {"outcome": "k", "count": ["a", "b"], "success": "ja", "rest_fail": True},
            "'Summe' are the sum of the other outcomes",
        ),
        (ARMS + "Gesamt,28,63\n", {"reference": "low"}, "'Gesamt' in 'arm' are the sum"),
        (
            "y\n" + "cured\nill\n" * 5 + "curred\n",
            {"success": "cured", "rest_fail": True},
            "'curred' counts as a failure",
        ),
    ],
)
def test_slight_doubt_is_one_warning(text, options, message):
    with pytest.warns(UserWarning, match=message) as caught:
        read(text, **options)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (TITANIC, {"group": "Sex", "count": "Anzahl"}, (367, 1731, 344, 470)),
        ("arm,y,n\na,1,5\na,0,2\nb,1,3\nb,0,9\n", {"count": False}, (1, 2, 1, 2)),
        (VISITS, {"subject": False}, (14, 18, 8, 18)),
        (VISITS, {"by": "visit"}, ([6, 6, 2], 6, [6, 0, 2], 6)),
        (LOG, {"subject": "user_id"}, (10, 30, 10, 30)),
        ("site,id,arm,y\nN,1,a,1\nN,2,b,0\nS,1,a,0\nS,2,b,0\n", {}, (1, 2, 0, 2)),
        ("id,arm,sex,cured\n1,a,f,yes\n2,b,m,no\n3,a,m,no\n", {}, (1, 2, 0, 1)),
        (NAMESAKES, {}, (2, 3, 1, 3)),
        (
            lines(
                "on,arm,y",
                ((f"2024-03-{1 + i // 2:02}", "ab"[i % 2], int(i < 5)) for i in range(20)),
            ),
            {},
            (3, 10, 2, 10),
        ),
        (
            lines("grams,group,y", ((70 + i * i // 99, "ab"[i > 39], i % 2) for i in range(80))),
            {},
            (20, 40, 20, 40),
        ),
        ("arm,yes,no,trials\na,39,61,100\nb,22,78,100\n", {}, (39, 100, 22, 100)),
        ("arm,rate,n\na,0.35,20\nb,0.6,25\n", {}, (7, 20, 15, 25)),
        ("arm,lost,n\na,13,20\nb,9,21\n", {"failures": "lost"}, (7, 20, 12, 21)),
        (WIDE, {}, ([4, 6], [50, 80], [9, 11], [48, 82])),
        (WIDE, {"add_rows": True}, (10, 130, 20, 130)),
        (",A,,Control,\nStudy,Events,Total,Events,Total\nAlder,4,50,9,48\n", {}, (4, 50, 9, 48)),
        (FLAG, {"blank_fails": True, "reference": "c"}, ([1, 2], 2, 0, 2)),
        ("arm,fl\na,Y\na,NA\nb,NA\nb,NA\n", {"blank_fails": True}, (1, 2, 0, 2)),
        ("arm,fl\na,Y\na,NA\na,\nb,N\n", {"blank_fails": True}, (1, 2, 0, 1)),
        (
            "arm,none,some,marked\na,29,7,7\nb,13,7,21\n",
            {"count": "none,some,marked", "success": ["some", "marked"]},
            (14, 43, 28, 41),
        ),
        (
            "os,arm,x,n\nmac,a,1,9\npc,a,2,9\n,a,3,18\nmac,b,3,7\npc,b,4,8\n,b,7,15\n",
            {"add_rows": True},
            (3, 18, 7, 15),
        ),
    ],
)
def test_read_without_a_word(text, options, expected):
    assert read(text, **options).data == bd.TwoSample(*expected)


def test_visits_are_advised_where_each_site_numbers_its_subjects():
    rows = [(s, u, "ab"[u % 2], v, u * v % 2) for s in "NS" for u in range(9) for v in range(4)]
    text = lines("site,id,arm,visit,y", rows)
    with pytest.raises(ValueError, match="`by='visit'`"):
        read(text)
    assert read(text, by="visit").data == bd.TwoSample(0, 10, [0, 8, 0, 8], 8)


def test_a_subjects_two_rows_are_no_frequency_table():
    rows = [(u, "ab"[u % 2], u * 7 % 23, k) for u in range(40) for k in (0, 1)]
    with pytest.raises(ValueError, match="40 of the 40 labels in column 'id'"):
        read(lines("id,arm,nodes,y", rows))


def test_several_arms_in_strata():
    rows = "".join(
        f"{site},{arm},{x + k},{20 + x}\n"
        for k, site in enumerate("NS")
        for arm, x in (("old", 1), ("low", 3), ("high", 8))
    )
    found = read("site,arm,x,n\n" + rows, by="site", reference="old")
    assert found.groups == ("low", "high", "old")
    assert found.data.loc["high", "S"] == bd.TwoSample(9, 28, 2, 21)
    assert found.arms.loc["S"] == bd.OneSample([4, 9, 2], [23, 28, 21])
    assert found.stratified.loc["low"] == bd.Stratified([3, 4], 23, [1, 2], 21)
    assert found.stratified.strata.texts() == ["N", "S"]


def test_strata_that_share_their_subjects_are_not_pooled_in_silence():
    with pytest.warns(UserWarning, match="same 'patient' comes under several labels of 'week'"):
        assert read(VISITS.replace("visit", "week"), by="week").stratified.shape == ()
    with pytest.warns(UserWarning, match="'Overall' may include the other labels"):
        _ = read(
            "s,arm,x,n\nOverall,a,5,9\nOverall,b,4,8\nold,a,1,3\nold,b,2,5\n", by="s"
        ).stratified
    with pytest.raises(ValueError, match="needs strata"):
        _ = read(LOG).stratified


def test_long_pairs_leave_out_subjects_with_one_result():
    found = read("id,t,y\n1,a,1\n2,a,1\n1,b,0\n3,b,1\n3,a,1\n", subject="id", reference="a")
    assert found.data == bd.Paired(both=1, first_only=0, second_only=1, neither=0)
    assert (found.groups, found.missing) == (("b", "a"), 1)
    several = read(VISITS, subject="patient", group="visit", reference=1).data
    assert several == bd.Paired(both=[6, 4], first_only=0, second_only=[6, 8], neither=0)


@pytest.mark.parametrize(
    "options",
    [
        {"rest_fail": "yes"},
        {"add_rows": 1},
        {"count": True},
        {"trials": [1, 2]},
        {"subject": ["a"]},
    ],
)
def test_wrong_types(options):
    with pytest.raises(TypeError, match=f"{next(iter(options))} must be"):
        read(ARMS, **options)
