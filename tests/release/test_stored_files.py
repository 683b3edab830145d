"""What users stored with a release opens whole."""

import importlib
import json
import pickle
import pkgutil
import shutil
from pathlib import Path

import pytest
import released
import xarray as xr

import bayesdiff as bd

HERE = Path(__file__).parent


def with_version(path):
    return str(path.relative_to(HERE))


@pytest.mark.parametrize("path", sorted(HERE.glob("*/pickles/*.pickle")), ids=with_version)
def test_pickles(path):
    stored = pickle.loads(path.read_bytes())
    old = json.loads((path.parents[1] / "pickles.json").read_text())[path.stem]
    new = released.content(stored)
    if path.stem == "stratified_posterior":
        # Its prior is no longer the default for strata, so the interval's label now names it.
        old["/hpd/method"] = "hpd-uniform"
    assert {key: new.get(key, "lost") for key in old} == pytest.approx(old, abs=1e-9, nan_ok=True)
    assert repr(stored)
    assert released.content(pickle.loads(pickle.dumps(stored))) == new


def test_pickles_find_every_public_function_and_class(recorded):
    found = {pkgutil.resolve_name(home) for home in recorded("homes")}
    assert len(found) == len(recorded("homes"))
    assert found <= set(released.public_objects().values())


def test_study(release):
    stored = bd.load_study(release / "study.nc")
    xr.testing.assert_identical(stored, xr.load_dataset(release / "study.nc"))
    xr.testing.assert_allclose(stored, bd.evaluate(released.ARMS, **released.STUDY), atol=1e-12)
    assert stored.attrs["format_version"] == 1


@pytest.mark.parametrize(
    "path",
    [path for name in released.DATASETS for path in HERE.glob(f"*/{name}.nc")],
    ids=with_version,
)
def test_other_results_stored_as_netcdf(path):
    stored, today = bd.load_study(path), released.DATASETS[path.stem]()
    if isinstance(today, xr.Dataset):
        today = today[list(stored.data_vars)]
    xr.testing.assert_allclose(stored, today, atol=1e-12)


def test_a_checkpoint_is_recomputed_and_kept(release, tmp_path):
    folder = shutil.copytree(release / "checkpoint", tmp_path / "checkpoint")
    old = {path: path.read_bytes() for path in folder.iterdir()}
    resumed = bd.evaluate(released.ARMS, **released.STUDY, checkpoint=folder)
    xr.testing.assert_allclose(resumed, xr.load_dataset(release / "study.nc"), atol=1e-12)
    assert len(list(folder.iterdir())) == 2 * len(old)
    assert {path: path.read_bytes() for path in old} == old


def test_an_old_module_does_not_hide_the_function_of_its_name():
    function = bd.list_methods
    old = importlib.import_module("bayesdiff.methods.list_methods")
    assert bd.methods.list_methods is old.list_methods is function
