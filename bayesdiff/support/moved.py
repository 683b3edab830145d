"""Old names of modules, which stay importable because pickles hold them."""

import pkgutil
import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: By package, the modules that held a public function or class in a release.
_RELEASED = {
    "calibration": (
        "averages calibrate calibrated evaluate evaluation load_study mean_coverage minimum "
        "minimum_coverage rejection sizing summaries summarize tidy"
    ),
    "data": "counts labels stratified",
    "designs": "base coins fixed responsive stratified_arms thompson",
    "designs.sequential": "decide group_sequential",
    "io": "read reader reading",
    "methods": "compare comparison interval list_methods method selection single",
    "models": (
        "dirichlet fit fitting hierarchical logit paired_dirichlet paired_hierarchical "
        "paired_logit result stratified_hierarchical"
    ),
    "planning": (
        "calibrate_design minimum_detectable operating_characteristics power "
        "predictive_probability sample_size"
    ),
    "plots": (
        "arms boundaries coverage coverage_boxes coverage_surface curves density forest intervals "
        "length length_variance method_color operating_characteristics posterior power prior "
        "style summaries surface tradeoff"
    ),
    "posteriors": (
        "appell appell_pdf bayes_factor distribution evidence posterior prior_sensitivity "
        "rank_arms sensitivity"
    ),
    "priors": "beta_mixture dirichlet meta_analysis single_beta",
}
#: The old modules whose contents are now in another package.
_OTHER_PACKAGE = {"calibration.rejection": "planning", "calibration.sizing": "planning"}


def _find(package_name: str, name: str) -> object:
    """Return the function or class of this name, wherever in the package it is today."""
    if name.startswith("__"):
        raise AttributeError(name)
    package = import_module(package_name)
    if hasattr(package, name):
        return getattr(package, name)
    for each in pkgutil.walk_packages(package.__path__, f"{package_name}."):
        if name in vars(module := import_module(each.name)):
            return getattr(module, name)
    raise AttributeError(f"{package_name} has no function or class {name!r}")


class _Package(ModuleType):
    """A package in which an old module cannot hide the public function of the same name."""

    def __setattr__(self, name: str, value: object) -> None:
        is_old_module = isinstance(value, ModuleType) and isinstance(value.__loader__, _OldNames)
        if not (is_old_module and name in vars(self)):
            super().__setattr__(name, value)


class _OldNames:
    """An import finder, tried last, for the released modules that no longer exist."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        root, _, rest = name.partition(".")
        package, _, last = rest.rpartition(".")
        if root != "bayesdiff" or last not in _RELEASED.get(package, "").split():
            return None
        home = f"bayesdiff.{_OTHER_PACKAGE.get(rest, package)}"
        return ModuleSpec(name, self, loader_state=home)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        vars(module)["__getattr__"] = partial(_find, module.__spec__.loader_state)
        # Python binds a module in its package as soon as it has been imported.
        sys.modules[module.__spec__.parent or ""].__class__ = _Package


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
