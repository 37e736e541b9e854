"""The choices of a command, checked before papermill is even imported."""

from dataclasses import replace
from pathlib import Path

from refugia.compendium import folders, papers
from refugia.compendium.settings import BEYOND, Settings, figure_numbers, parse_figures, words
from refugia.errors import InputError


def plan(
    keys: object = "",
    *,
    overrides: object = "",
    out: object = "",
    formats: object = "png",
    dpi: object = 150,
    figures: object = "all",
) -> list[Settings]:
    """Checked settings for each chosen paper that has any of the chosen figures.

    Without `out` and without overrides, they are bound for the published set.
    """
    numbers = {key: figure_numbers(key) for key in chosen_papers(keys)}
    chosen = parse_figures(figures, sorted(set().union(*numbers.values())))
    out = out or ("" if words(overrides) else folders.published())
    runs = []
    for key in numbers:
        try:
            run = Settings.checked(key, overrides=overrides, out=out, formats=formats, dpi=dpi)
        except InputError as error:
            if len(numbers) > 1 and str(error).startswith("Unknown parameter"):
                hint = "Overrides apply to every chosen paper: choose one with --paper or PAPER=."
                raise InputError(f"{error}\n{hint}") from None
            raise
        own = chosen and chosen & {*numbers[key], BEYOND}
        if own is None or own:
            runs.append(replace(run, figures=own))
    return runs


def chosen_papers(given: object) -> list[str]:
    """The keys in `given`, or those of the current compendium where it names none."""
    return _chosen(given, papers.keys(), "paper") or papers.own_keys()


def chosen_notebooks(given: object) -> list[Path]:
    """The compendium's notebooks that `given` names, or all of them where it names none."""
    if (top := folders.current()) is None:
        raise InputError(
            "There is no compendium here, and so no notebook to refresh. "
            "Go to its folder, or start one with `refugia new KEY`."
        )
    valid = {path.stem: path for path in sorted((top / "notebooks").glob("*.ipynb"))}
    return [valid[name] for name in _chosen(given, list(valid), "notebook") or valid]


def _chosen(given: object, valid: list[str], sort: str) -> list[str]:
    """The names in `given`; none if it says "all"."""
    names = list(dict.fromkeys(words(given)))
    if names == ["all"]:
        return []
    for name in names:
        if name not in valid:
            raise InputError(f"Unknown {sort} {name!r}. Valid: {', '.join(valid)}.")
    return names
