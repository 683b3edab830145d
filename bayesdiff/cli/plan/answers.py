"""The three questions of ``bayesdiff plan``: the power, the size, and the detectable effect."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...contrasts import check_margin
from ...data import check_contrast
from ...support.display import decimals_for, number_text
from ..choice import Choice
from ..output import Row

if TYPE_CHECKING:
    from ...designs import Design

_PLOTTED_SIZES, _PLOTTED_LARGE_SIZES, _LARGE_SIZE = 80, 30, 5000
_PLOTTED_TRUTHS = 61


class Answer(NamedTuple):
    """Records for programs, and for people a table whose first columns are text."""

    records: list[Row]
    table: list[list[str]]
    text_columns: int
    #: What the study is to show, in the library's words.
    question: str
    target: str = ""
    note: str = ""


@dataclass(frozen=True)
class FixedPlan:
    """What all three questions share. Imports wait for the question, so that --help is quick."""

    choice: Choice
    truths: dict[str, Any]
    #: The margin, the level and the other keywords that all of the library's calls take.
    settings: dict[str, Any]
    plot: Path | None

    @property
    def measure(self) -> str:
        is_known = all(isinstance(truth, float) for truth in self.truths.values())
        return "power" if is_known else "assurance"

    def _powers(self, at: "Design | list[Design]", **truths: Any) -> Any:
        from ...planning import power

        return power(at, self.choice.methods, **self.truths, **truths, **self.settings)

    def power_at(self, studied: list["Design"]) -> Answer:
        curves = self._powers(studied)
        records: list[Row] = [
            {"method": label, "design": repr(design), "power": float(value)}
            for label, curve in zip(self.choice.methods, curves.values, strict=True)
            for design, value in zip(studied, curve, strict=True)
        ]
        if self.plot:
            from .figures import draw_power

            draw_power(curves, None, self.measure, {}, self.plot)
        rows = [[each["method"], each["design"], number_text(each["power"])] for each in records]
        return Answer(records, [["method", "design", self.measure], *rows], 2, curves.question)

    def size_for(
        self, make: Callable[[int], "Design"] | None, ratio: float, **search: Any
    ) -> Answer:
        """Find the size of the designs that `make` gives, or without it of parallel arms."""
        from ...planning.sample_size import design_family, sample_size

        family = design_family(make, ratio, self.truths)
        found = {
            label: sample_size(method, design=family, **search, **self.truths, **self.settings)
            for label, method in self.choice.methods.items()
        }
        if self.plot:
            self._plot_sizes(family, found, self.plot)
        records = [_size_record(label, size) for label, size in found.items()]
        is_length = search["length"] is not None
        table = [["method", "size", "design", "length" if is_length else self.measure]]
        decimals = decimals_for([records[0]["target"]])
        for each in records:
            for which in ("first", "stable"):
                value = number_text(each[f"{which}_value"], decimals)
                table.append([each["method"], which, each[f"{which}_design"], value])
        bound = "expected length at most" if is_length else f"{self.measure} at least"
        note = (
            "The first size is the smallest that meets the target. From the stable size on, all "
            f"meet it, as far as checked (to {min(each['horizon'] for each in records):,})."
        )
        if any(each["sizes_summed"] < each["horizon"] for each in records):
            note += (
                " Sizes too far from the target to matter were passed over; --exhaustive sums all."
            )
        size = next(iter(found.values()))
        return Answer(records, table, 3, size.question, f"{bound} {size.target:g}", note)

    def _plot_sizes(
        self, make: Callable[[int], "Design"], found: dict[str, Any], path: Path
    ) -> None:
        from ...planning.size_targets import expected_lengths
        from .figures import draw_lengths, draw_power

        last = max(size.horizon for size in found.values())
        stable = [size.stable for size in found.values()]
        count = _PLOTTED_SIZES if last < _LARGE_SIZE else _PLOTTED_LARGE_SIZES
        spread = np.linspace(min(max(2, last // 5), *stable), last, count).round()
        studied = [make(int(n)) for n in np.unique([*spread, *stable])]
        marks = {
            label: (size.stable, size.stable_value, f"stable size {size.stable:,}")
            for label, size in found.items()
        }
        size = next(iter(found.values()))
        if size.criterion == "power":
            return draw_power(self._powers(studied), size.target, self.measure, marks, path)
        settings = {name: self.settings[name] for name in ("level", "contrast", "max_hours")}
        lengths = {
            label: expected_lengths(studied, method, self.truths, **settings)
            for label, method in self.choice.methods.items()
        }
        return draw_lengths(lengths, size.target, marks, path)

    def effect_for(self, studied: list["Design"], power: float, direction: str | None) -> Answer:
        from ...planning.minimum_detectable import minimum_detectable

        asked = {"power": power, "direction": direction, **self.truths, **self.settings}
        found = {
            label: [minimum_detectable(design, method, **asked) for design in studied]
            for label, method in self.choice.methods.items()
        }
        free = "p1" if self.truths else "p"
        if self.plot:
            self._plot_effects(studied, found, power, self.plot)
        records: list[Row] = [
            {"method": label, "design": repr(each.design), "power": each.power}
            | {free: each.p1, "effect": each.effect}
            for label, effects in found.items()
            for each in effects
        ]
        decimals = decimals_for(abs(each[name]) for each in records for name in (free, "effect"))
        table = [
            ["method", "design", free, self.settings["contrast"] if self.truths else "p - margin"]
        ]
        table += [
            [
                each["method"],
                each["design"],
                *(number_text(each[k], decimals) for k in (free, "effect")),
            ]
            for each in records
        ]
        note = f"This is the true {free} nearest to the margin at which the study has that power."
        question = next(iter(found.values()))[0].question
        return Answer(records, table, 2, question, f"power at least {power:g}", note)

    def _plot_effects(
        self, studied: list["Design"], found: dict[str, list[Any]], power: float, path: Path
    ) -> None:
        from ...planning.minimum_detectable import span_of_first
        from .figures import draw_effects, draw_power

        if len(studied) > 1:
            return draw_effects(studied, found, self.truths, path)
        free, nearest = "p1" if self.truths else "p", {k: each for k, (each,) in found.items()}
        about = check_contrast(studied[0].data_type, self.settings["contrast"])
        margin = check_margin(self.settings["margin"], about)
        start, lowest, highest = span_of_first(about.base, about.to_base(margin), self.truths)
        reach = max((each.p1 - start for each in nearest.values()), key=abs)
        near, far = np.clip([start, start + 1.5 * reach], lowest, highest)
        grid = np.linspace(near, far, _PLOTTED_TRUTHS)
        marks = {k: (each.p1, each.power, f"{free} = {each.p1:.4g}") for k, each in nearest.items()}
        return draw_power(self._powers(studied[0], **{free: grid}), power, "power", marks, path)


def _size_record(label: str, size: Any) -> Row:
    record = {"method": label, "criterion": size.criterion, "target": size.target}
    for which in ("first", "stable"):
        record[which] = getattr(size, which)
        record[f"{which}_design"] = repr(getattr(size, f"{which}_design"))
        record[f"{which}_value"] = getattr(size, f"{which}_value")
    return record | {"horizon": size.horizon, "sizes_summed": len(size.summed)}
