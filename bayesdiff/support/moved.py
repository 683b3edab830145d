"""Old names of modules, which stay importable because pickles hold them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Each module that held a public function or class in a release, and where to find those today.
MOVED = {
    "calibration.averages": "calibration",
    "calibration.calibrated": "calibration",
    "calibration.evaluation": "calibration",
    "calibration.minimum": "calibration",
    "calibration.rejection": "planning",
    "calibration.sizing": "planning",
    "calibration.summaries": "calibration",
    "io.reader": "io",
    "methods.comparison": "methods",
    "methods.selection": "methods.method",
    "methods.single": "methods",
    "models.dirichlet": "models",
    "models.fitting": "models",
    "models.hierarchical": "models",
    "models.logit": "models",
    "plots.curves": "plots",
    "plots.density": "plots",
    "plots.intervals": "plots",
    "plots.summaries": "plots",
    "plots.surface": "plots",
    "posteriors.appell": "posteriors",
    "posteriors.distribution": "posteriors.posterior",
    "posteriors.evidence": "posteriors",
    "posteriors.sensitivity": "posteriors",
}


class _OldNames:
    """Python's last resort for an import: a module that passes every request on to the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "bayesdiff" or rest not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=f"bayesdiff.{MOVED[rest]}")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        vars(module)["__getattr__"] = import_module(module.__spec__.loader_state).__getattribute__


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
