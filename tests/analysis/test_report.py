import html
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.analysis.references import full_references
from bayesdiff.analysis.report import coverage_sentences, methods_paragraph

MARKUP = "<script>alert(1)</script>"


def tags_in(text):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    return tags


def test_the_report_is_one_file_in_which_labels_stay_text(tmp_path):
    analysis = bd.analyze(bd.TwoSample(18, 35, 27, 41), names=[MARKUP, "{{ 7 * 7 }} $a$"])
    analysis.to_html(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    for page in (text, analysis._repr_html_()):
        assert html.escape(MARKUP) in page
        assert "{{ 7 * 7 }}" in page
        assert not {"script", "link", "a"} & {tag for tag, _ in tags_in(page)}
    assert [each["src"][:18] for _, each in tags_in(text) if "src" in each] == [
        "data:image/svg+xml"
    ]
    parts = ["−0.35 to 0.07", "<img", "<table", ">Cautions", "Coverage", "Statistics in Medicine"]
    places = [text.index(part) for part in (*parts, "bd.analyze(")]
    assert places == sorted(places)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    with pytest.raises(ValueError, match=r"must end in one of \.html"):
        analysis.to_html(tmp_path / "trial.csv")


def test_a_paper_is_cited_without_the_letter_that_the_manual_gives_it():
    text = bd.analyze(bd.TwoSample(2, 5, 1, 5), methods="newcombe").to_html()
    assert "(Newcombe 1998)" in text
    assert "Newcombe RG (1998). Interval estimation" in text


def test_coverage_against_a_plain_sum():
    truths = np.linspace(*stats.binomtest(3, 20).proportion_ci(method="wilson"), 9)
    x = np.arange(21)[:, np.newaxis]
    lower, upper = stats.beta(x + 1, 21 - x).interval(0.95)
    covered = 100 * (stats.binom.pmf(x, 20, truths) * (lower <= truths) * (truths <= upper)).sum(0)
    findings = bd.analyze(bd.OneSample(3, 20), methods="equal-tailed")._findings
    figures = re.findall(r"(\d+\.\d)%", coverage_sentences(findings)[0])
    assert figures == [f"{each:.1f}" for each in (covered.mean(), covered.min(), covered.max())]


def test_coverage_that_would_be_slow_is_left_out():
    findings = bd.analyze(bd.TwoSample(50_000, 10**6, 51_000, 10**6))._findings
    assert "left out" in coverage_sentences(findings)[0]


def test_a_report_after_interim_looks_says_so_and_claims_no_coverage():
    design = bd.designs.GroupSequential([(10, 10), (20, 20)], bd.rules.posterior(0.99))
    methods = {"final": bd.method("stagewise", design=design)}
    analysis = bd.analyze(bd.TwoSample(15, 20, 8, 20), methods=methods)
    assert "95% stagewise confidence interval" in analysis.sentence
    assert "not computed after interim looks" in coverage_sentences(analysis._findings)[0]
    again = eval(analysis._findings.call.splitlines()[-1], {"bd": bd, "design": design})
    assert again.sentence == analysis.sentence


CASES = [
    (bd.OneSample(30, 200, design_effect=1.5), {"prior": bd.Beta(4, 16).robustify(0.2)}),
    (bd.OneSample([10, 14, 9], 50), {"names": ["a", "b", "c"], "reference": "a"}),
    (bd.TwoSample(8, 50, 3, 60), {"contrast": "lift", "alternative": "greater", "margin": -0.2}),
    (bd.TwoSample(8, 50, 3, 60), {"prior": bd.EffectPrior("ratio", median=1, sd=0.3)}),
    (bd.TwoSample(8, 50, 3, 60), {"methods": bd.method("hpd", prior=(bd.Beta(2, 8), "uniform"))}),
    (bd.Paired(both=11, first_only=6, second_only=1, neither=1), {"margin": (-0.5, 0.5)}),
    (bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62], [3, 1]), {}),
    (bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62]), {"contrast": "odds-ratio"}),
]


@pytest.mark.parametrize(("source", "options"), CASES)
def test_the_call_repeats_the_analysis_and_every_citation_is_listed(source, options):
    analysis = bd.analyze(source, **options)
    again = eval(analysis._findings.call.splitlines()[-1], {"bd": bd})
    assert again.sentence == analysis.sentence
    paragraph = methods_paragraph(analysis._findings)
    assert len(full_references(paragraph)) == len(re.findall(r"[ (](?:19|20)\d\d", paragraph)) > 0
