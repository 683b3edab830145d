"""``bayesdiff methods``."""

from itertools import groupby

import click

from ..contrasts import ALIASES, CONTRASTS
from ..data import kind_of
from ..methods.registry import Definition, definitions, named
from ..support.display import SUBJECTS, aligned_columns, facts_text
from . import options
from .options import complete_method, option
from .output import emit, emit_records


@click.command()
@click.argument("name", required=False, shell_complete=complete_method)
@option(
    "--data",
    "KIND",
    "Only those for one-sample, two-sample, paired or stratified data.",
    type=click.Choice(["one-sample", "two-sample", "paired", "stratified"]),
)
@option(
    "--contrast",
    "NAME",
    "Only those for the difference, ratio, odds-ratio, lift, efficacy or proportion.",
    type=click.Choice([*CONTRASTS, *ALIASES]),
    callback=options.usual_contrast_name,
)
@options.form
def methods(name: str | None, data: str | None, contrast: str | None, form: str) -> None:
    """List the methods, or describe one.

    \b
    Examples:
      bayesdiff methods
      bayesdiff methods --data paired
      bayesdiff methods newcombe
    """
    base = contrast and CONTRASTS[contrast].base.name
    found = [
        each
        for each in (definitions() if name is None else named(name))
        if data in (None, kind_of(each.data_type)) and base in (None, each.contrast.name)
    ]
    if not found:
        asked = ", ".join(word for word in (name, data, contrast) if word)
        raise ValueError(f"no method matches all of {asked}; see 'bayesdiff methods'")
    if form != "table":
        return emit_records(form, [_record(each) for each in found])
    if name is not None:
        return emit("\n\n".join(map(_description, found)))
    blocks = [
        f"{purpose}\n"
        + aligned_columns(
            [[f"{'*' if d.by_default else ' '} {d.name}", d.family] for d in block], 2
        )
        for purpose, block in groupby(found, _purpose)
    ]
    emit("\n\n".join([*blocks, "* is shown when no --method is given."]))


def _purpose(definition: Definition) -> str:
    kind = kind_of(definition.data_type).capitalize()
    return f"{kind} data, {SUBJECTS[definition.contrast.name]}"


def _record(definition: Definition) -> dict[str, str]:
    return {
        "name": definition.name,
        "data": kind_of(definition.data_type),
        "contrast": definition.contrast.name,
        "family": definition.family,
        "reference": definition.reference,
    }


def _description(definition: Definition) -> str:
    facts = {
        "Method": f"{definition.name} ({definition.family})",
        "For": _purpose(definition),
        "Formula": definition.formula,
        "Undefined": definition.undefined and f"where {definition.undefined}",
        "Reference": definition.reference,
        "Elsewhere": "; ".join(f"{package}: {name}" for package, name in definition.peers.items()),
    }
    return facts_text([(name, text) for name, text in facts.items() if text])
