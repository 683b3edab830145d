import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import bayesdiff as bd

ROOT = Path(__file__).parents[2]
ARMS, TRUTHS = bd.designs.ParallelArms(8, 6), {"p1": [0.1, 0.5], "p2": [0.2, 0.9]}


@pytest.fixture
def study():
    return bd.evaluate(ARMS, ["wald", "newcombe"], **TRUTHS)


def test_a_result_comes_back_as_it_was(study, tmp_path):
    simulated = bd.evaluate([ARMS], "wald", **TRUTHS, simulations=9, rng=0)
    for result in (study, simulated, bd.power(ARMS, "wald", **TRUTHS)):
        result.to_netcdf(tmp_path / "study.nc")
        xr.testing.assert_identical(bd.load_study(tmp_path / "study.nc"), result)


def test_both_spellings_select_a_method_in_a_new_process(study, tmp_path):
    study.to_netcdf(tmp_path / "study.nc")
    code = (
        "import bayesdiff as bd; coverage = bd.load_study('study.nc')['coverage']\n"
        "print(coverage.sel(method='newcombe').min().item())\n"
        "print(coverage.sel({'method': 'newcombe'}).min().item())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert list(map(float, printed.split())) == [study["coverage"].values[1].min()] * 2
    assert study["coverage"].values[1].min() > study["coverage"].min()


def test_a_file_that_is_no_study_is_refused_with_the_cause(study, tmp_path):
    study.to_netcdf(tmp_path / "whole.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:2000])
    (tmp_path / "empty.nc").touch()
    (tmp_path / "pieces").mkdir()
    bd.tidy(study).to_csv(tmp_path / "study.csv")
    study["coverage"].to_netcdf(tmp_path / "part.nc")
    study.assign_attrs(format_version=99, bayesdiff_version="9.0").to_netcdf(tmp_path / "new.nc")
    causes = {
        "cut.nc": "damaged or cut short",
        "empty.nc": "empty",
        "pieces": "a folder",
        "study.csv": "not a netCDF file. A CSV",
        "part.nc": "a netCDF file without bayesdiff's format_version",
        "new.nc": "in format 99, from bayesdiff '9.0'.*upgrade",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=f"path must hold a saved study.*which is {cause}"):
            bd.load_study(tmp_path / name)
    with pytest.raises(FileNotFoundError, match="absent"):
        bd.load_study(tmp_path / "absent.nc")
    for wrong in (3, "", None, study):
        with pytest.raises(TypeError, match="path must be"):
            bd.load_study(wrong)


def text_of(path):
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"])
    return text


def test_nothing_selects_a_method_by_keyword():
    # The arguments before it may hold one level of parentheses.
    keyword = re.compile(r"\.sel\((?:[^()]|\([^()]*\))*?\bmethod\s*=\s*(?![\"']nearest)")
    assert keyword.search('x.sel(p=f(1),\n method="wald")')
    assert not keyword.search('x.sel({"method": "wald"}).isel(method=0)')
    folders = ("bayesdiff", "models", "docs", "examples", "benchmarks")
    paths = [ROOT / "README.md", *(path for name in folders for path in (ROOT / name).rglob("*"))]
    sources = [path for path in paths if path.suffix in (".py", ".md", ".ipynb")]
    assert len(sources) > 100
    found = [path.name for path in sources if keyword.search(text_of(path))]
    assert found == ["select_by_method.py"]


def test_operating_characteristics_come_back_too(tmp_path):
    design = bd.designs.GroupSequential(looks=[(4, 4), (8, 8)], success=bd.rules.posterior(0.9))
    result = bd.operating_characteristics(design, p1=[0.3, 0.6], p2=0.3)
    result.to_netcdf(tmp_path / "looks.nc")
    xr.testing.assert_identical(bd.load_study(tmp_path / "looks.nc"), result)
