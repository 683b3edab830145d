"""The works that a report's paragraph on methods may cite."""

import re

_MEDICINE = "Statistics in Medicine"
_JASA = "Journal of the American Statistical Association"

_WORKS = {
    "Agresti and Caffo 2000": "Agresti A, Caffo B (2000). Simple and effective confidence "
    "intervals for proportions and differences of proportions result from adding two successes "
    "and two failures. The American Statistician 54, 280–288.",
    "Berger, Bernardo and Sun 2015": "Berger JO, Bernardo JM, Sun D (2015). Overall objective "
    "priors. Bayesian Analysis 10, 189–221.",
    "Box and Tiao 1973": "Box GEP, Tiao GC (1973). Bayesian Inference in Statistical Analysis. "
    "Addison-Wesley.",
    "Breslow and Day 1980": "Breslow NE, Day NE (1980). Statistical Methods in Cancer Research, "
    "Volume I: The Analysis of Case-Control Studies. IARC.",
    "Clopper and Pearson 1934": "Clopper CJ, Pearson ES (1934). The use of confidence or fiducial "
    "limits illustrated in the case of the binomial. Biometrika 26, 404–413.",
    "Fagerland, Lydersen and Laake 2014": "Fagerland MW, Lydersen S, Laake P (2014). Recommended "
    f"tests and confidence intervals for paired binomial proportions. {_MEDICINE} 33, 2850–2875.",
    "Gart and Nam 1988": "Gart JJ, Nam J (1988). Approximate interval estimation of the ratio of "
    "binomial parameters: a review and corrections for skewness. Biometrics 44, 323–338.",
    "Greenland and Robins 1985": "Greenland S, Robins JM (1985). Estimation of a common effect "
    "parameter from sparse follow-up data. Biometrics 41, 55–68.",
    "Higgins and Thompson 2002": "Higgins JPT, Thompson SG (2002). Quantifying heterogeneity in a "
    f"meta-analysis. {_MEDICINE} 21, 1539–1558.",
    "Jennison and Turnbull 2000": "Jennison C, Turnbull BW (2000). Group Sequential Methods with "
    "Applications to Clinical Trials. Chapman & Hall/CRC.",
    "Koopman 1984": "Koopman PAR (1984). Confidence intervals for the ratio of two binomial "
    "proportions. Biometrics 40, 513–517.",
    "Lancaster 1961": "Lancaster HO (1961). Significance tests in discrete distributions. "
    f"{_JASA} 56, 223–234.",
    "Laud 2017": "Laud PJ (2017). Equal-tailed confidence intervals for comparison of rates. "
    "Pharmaceutical Statistics 16, 334–348.",
    "Mantel and Haenszel 1959": "Mantel N, Haenszel W (1959). Statistical aspects of the analysis "
    "of data from retrospective studies of disease. Journal of the National Cancer Institute 22, "
    "719–748.",
    "Mee 1984": "Mee RW (1984). Confidence bounds for the difference between two probabilities. "
    "Biometrics 40, 1175–1176.",
    "Miettinen and Nurminen 1985": "Miettinen O, Nurminen M (1985). Comparative analysis of two "
    f"rates. {_MEDICINE} 4, 213–226.",
    "Nam and Blackwelder 2002": "Nam J, Blackwelder WC (2002). Analysis of the ratio of marginal "
    f"probabilities in a matched-pair setting. {_MEDICINE} 21, 689–699.",
    "Newcombe 1998b": "Newcombe RG (1998b). Interval estimation for the difference between "
    f"independent proportions: comparison of eleven methods. {_MEDICINE} 17, 873–890.",
    "Newcombe 1998c": "Newcombe RG (1998c). Improved confidence intervals for the difference "
    f"between binomial proportions based on paired data. {_MEDICINE} 17, 2635–2650.",
    "Pham-Gia and Turkkan 1993": "Pham-Gia T, Turkkan N (1993). Bayesian analysis of the "
    "difference of two proportions. Communications in Statistics: Theory and Methods 22, "
    "1755–1771.",
    "Rao and Scott 1992": "Rao JNK, Scott AJ (1992). A simple method for the analysis of "
    "clustered binary data. Biometrics 48, 577–585.",
    "Robins, Breslow and Greenland 1986": "Robins J, Breslow N, Greenland S (1986). Estimators of "
    "the Mantel–Haenszel variance consistent in both sparse data and large-strata limiting "
    "models. Biometrics 42, 311–323.",
    "Sato 1989": "Sato T (1989). On the variance estimator for the Mantel–Haenszel risk "
    "difference. Biometrics 45, 1323–1324.",
    "Schuirmann 1987": "Schuirmann DJ (1987). A comparison of the two one-sided tests procedure "
    "and the power approach for assessing the equivalence of average bioavailability. Journal of "
    "Pharmacokinetics and Biopharmaceutics 15, 657–680.",
    "Tang, Tang and Chan 2003": "Tang NS, Tang ML, Chan ISF (2003). On tests of equivalence via "
    f"non-unity relative risk for matched-pair design. {_MEDICINE} 22, 1217–1233.",
    "Tango 1998": "Tango T (1998). Equivalence test and confidence interval for the difference in "
    f"proportions for the paired-sample design. {_MEDICINE} 17, 891–908.",
    "Wilson 1927": "Wilson EB (1927). Probable inference, the law of succession, and statistical "
    f"inference. {_JASA} 22, 209–212.",
}


def full_references(paragraph: str) -> list[str]:
    """Return the works that a paragraph cites by their authors and year."""
    plain = re.sub(r"[()]", "", paragraph)
    return [work for citation, work in _WORKS.items() if citation in plain]


def without_letters(text: str) -> str:
    """Return "Newcombe 1998" for "Newcombe 1998b", since a report cites only one of his papers."""
    return re.sub(r"(Newcombe (?:RG \()?1998)[a-c]", r"\1", text)
