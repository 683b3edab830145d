"""Check the docstring of every public function, class and method with numpydoc's validator.

Words on the command line pick the names that hold one of them.
"""

import inspect
import sys
from collections.abc import Iterator
from importlib import import_module

from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

from bayesdiff.designs import Design

MODULES = ["bayesdiff"] + [
    f"bayesdiff.{name}" for name in ("analysis", "designs", "models", "plots", "rules", "theory")
]
# As in SciPy, the summary starts on the first line, and needs no second paragraph.
NEVER_ASKED = {"GL01", "GL02", "ES01"}
# A class shows its methods at work in its own example, and points to its relatives.
NOT_ASKED_OF_MEMBERS = {"SA01", "EX01"}
# The other members of a design are what the engine asks of it, and users never call them.
DESIGN_MEMBERS = {"boundaries", "decide", "description", "n", "simulate", "with_look"}


def public_names() -> Iterator[tuple[str, object, bool]]:
    """Yield each public name, its value, and whether it is a member of a class."""
    seen = set()
    for module in map(import_module, MODULES):
        for name in module.__all__:
            if not callable(value := getattr(module, name)):
                continue
            yield f"{module.__name__}.{name}", value, False
            for member, each in inspect.getmembers_static(value) if inspect.isclass(value) else ():
                is_code = inspect.isroutine(each) or isinstance(each, property)
                is_hidden = issubclass(value, Design) and member not in DESIGN_MEMBERS
                if is_code and not (is_hidden or member.startswith("_") or each in seen):
                    seen.add(each)
                    yield f"{module.__name__}.{name}.{member}", getattr(value, member), True


def main(words: list[str]) -> int:
    faults = [
        f"{name}: {code} {message}"
        for name, value, is_member in public_names()
        if not words or any(word in name for word in words)
        for code, message in validate(get_doc_object(value))["errors"]
        if code not in NEVER_ASKED and not (is_member and code in NOT_ASKED_OF_MEMBERS)
    ]
    print("\n".join(faults) or "The public docstrings pass numpydoc's checks")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
