"""What users stored with a release opens whole."""

import pickle
import pkgutil
import shutil

import pytest
import released
import xarray as xr

import bayesdiff as bd


@pytest.mark.parametrize("name", released.STORED)
def test_pickles(release, recorded, name):
    stored = pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())
    old, new = recorded("pickles")[name], released.content(stored)
    assert {key: new.get(key, "lost") for key in old} == pytest.approx(old, abs=1e-9)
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


def test_a_checkpoint_is_recomputed_and_kept(release, tmp_path):
    folder = shutil.copytree(release / "checkpoint", tmp_path / "checkpoint")
    old = {path: path.read_bytes() for path in folder.iterdir()}
    resumed = bd.evaluate(released.ARMS, **released.STUDY, checkpoint=folder)
    xr.testing.assert_allclose(resumed, xr.load_dataset(release / "study.nc"), atol=1e-12)
    assert len(list(folder.iterdir())) == 2 * len(old)
    assert {path: path.read_bytes() for path in old} == old
