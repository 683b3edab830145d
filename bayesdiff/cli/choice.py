"""The methods that a command runs, with --prior, --draws and --seed bound where they apply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..data import Data, check_contrast
from ..methods.compare import default_methods
from ..methods.method import Method, method
from ..methods.registry import Definition, look_up
from ..posteriors.update import settle_prior
from ..priors import PriorLike, describe
from .parsing import parse_priors, prior_text

SHOWN_DIGITS = 4


@dataclass(frozen=True)
class Choice:
    methods: dict[str, Method]
    #: The prior of each method that has one.
    priors: dict[str, PriorLike]
    #: What --prior said, or None.
    prior: PriorLike
    #: The options that some method takes.
    options: frozenset[str]
    #: What the files of earlier trials in it said.
    sources: Sequence[str] = ()

    def prior_of(self, name: str) -> str | None:
        return prior_text(self.priors[name]) if name in self.priors else None

    def prior_facts(self) -> list[tuple[str, str]]:
        """Say which prior the methods use whose names do not tell."""
        users: dict[str, list[str]] = {}
        for name, prior in self.priors.items():
            if not _prior_in_name(name):
                users.setdefault(prior_text(prior, SHOWN_DIGITS), []).append(name)
        priors = [("Prior", f"{prior}, in {', '.join(names)}") for prior, names in users.items()]
        return [("Trials", source) for source in self.sources] + priors

    def require_prior_used(self) -> None:
        if self.prior is not None and not self.priors:
            raise ValueError(
                f"--prior would have no effect on {', '.join(self.methods)}; "
                "add a method that takes one, such as --method hpd"
            )


def _prior_in_name(name: str) -> str | None:
    return next((prior for prior in ("uniform", "jeffreys") if name.endswith(f"-{prior}")), None)


def _without_prior(name: str) -> str:
    return name.removesuffix(f"-{_prior_in_name(name)}")


def choose(
    names: Sequence[str],
    data_type: type[Data],
    contrast: str,
    alternative: str,
    priors: Sequence[str],
    draws: int | None = None,
    seed: int | None = None,
    seed_is_used: bool = False,
) -> Choice:
    """Bind the options. One that no method takes, or that a name contradicts, is refused."""
    prior, sources = parse_priors(priors, data_type)
    names = split_names(names) or usual_names(data_type, contrast, alternative, prior)
    choice = bind(names, data_type, contrast, prior, draws, seed)
    check_sampling([choice], draws, seed, seed_is_used)
    return replace(choice, sources=sources)


def split_names(names: Sequence[str]) -> list[str]:
    return [name.strip() for each in names for name in each.split(",")]


def usual_names(
    data_type: type[Data], contrast: str, alternative: str, prior: PriorLike
) -> list[str]:
    names = default_methods(data_type, contrast, alternative)
    return names if prior is None else list(dict.fromkeys(map(_without_prior, names)))


def check_sampling(
    choices: Sequence[Choice], draws: int | None, seed: int | None, seed_is_used: bool = False
) -> None:
    for key, flag, value in (("draws", "--draws", draws), ("rng", "--seed", seed)):
        is_used = any(key in each.options for each in choices) or (key == "rng" and seed_is_used)
        if value is not None and not is_used:
            raise ValueError(f"{flag} is for methods that sample, such as hpd-monte-carlo")
    if seed is not None and seed < 0:
        raise ValueError(f"--seed must not be negative; got {seed}")


def bind(
    names: Sequence[str],
    data_type: type[Data],
    contrast: str,
    prior: PriorLike,
    draws: int | None,
    seed: int | None,
) -> Choice:
    """Give each method those of the options that it takes."""
    about = check_contrast(data_type, contrast)
    chosen: dict[str, Definition] = {name: look_up(name, data_type, about) for name in names}
    given = {"prior": prior, "draws": draws, "rng": seed}
    methods, used = {}, {}
    for name, definition in chosen.items():
        taken = {key: given[key] for key in definition.defaults if given.get(key) is not None}
        methods[name] = method(name, **taken)
        if "prior" in definition.defaults:
            used[name] = taken.get("prior", definition.defaults["prior"])
        elif own := _prior_in_name(name):
            if prior is not None and describe(settle_prior(data_type, prior)) != own:
                raise ValueError(
                    f"--prior {prior_text(prior)} contradicts the method {name}, "
                    f"whose prior is fixed; use --method {_without_prior(name)}"
                )
            used[name] = own
    options = frozenset(key for each in chosen.values() for key in each.defaults)
    return Choice(methods, used, prior, options)
