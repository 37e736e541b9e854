"""The choices of a command, checked before papermill is even imported."""

from dataclasses import replace

from refugia import papers, resources
from refugia.errors import InputError
from refugia.settings import BEYOND, Settings, figure_numbers, parse_figures, words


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
    out = out or ("" if words(overrides) else resources.published())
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
    """The keys in `given`, or all of them where it names none."""
    return _chosen(given, list(papers.keys()), "paper")


def chosen_notebooks(given: object) -> list[str]:
    """The checkout's notebooks that `given` names, or all of them where it names none."""
    if resources.checkout() is None:
        raise InputError("Only the notebooks of a checkout can be refreshed; this is a wheel.")
    valid = sorted(path.stem for path in resources.notebooks().glob("*.ipynb"))
    return _chosen(given, valid, "notebook")


def _chosen(given: object, valid: list[str], sort: str) -> list[str]:
    names = list(dict.fromkeys(words(given)))
    if names in ([], ["all"]):
        return valid
    for name in names:
        if name not in valid:
            raise InputError(f"Unknown {sort} {name!r}. Valid: {', '.join(valid)}.")
    return names
