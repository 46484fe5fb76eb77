"""The library's errors and warnings, in the command's words.

The library speaks of its own arguments, and passes on what Python says of a formula. Each rule
matches one message from its start, so that the user's own names and labels are left alone.
"""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable
from typing import TypeAlias

from .reader.naming import option

_Match: TypeAlias = re.Match[str]
_Wording: TypeAlias = str | Callable[[_Match, Namespace], str]

_MOST_LISTED = 12
_ENTRY = r"""(?:'[^']*'|"[^"]*")"""
_LONG_LIST = re.compile(rf"\[((?:{_ENTRY}, ){{{_MOST_LISTED}}})((?:{_ENTRY}, )+{_ENTRY})\]")
_EXAMPLE = 'as in "a*b + I(a**2)", with any name that has spaces or signs in backticks'
_FUNCTIONS = "I, C, log, exp, sqrt, sin, cos, center, scale, poly, bs and cr"
_FEWER = "use fewer levels or rows, or fewer terms"


def reworded(message: str, options: Namespace | None) -> str:
    """`options` is None if the arguments could not be read."""
    start, text = "", _LONG_LIST.sub(_shortened, message)
    if options is None:
        return text
    for path in (options.table, options.existing):
        if path and text.startswith(f"{path}: "):
            start, text = f"{path}: ", text.removeprefix(f"{path}: ")
    for pattern, wording in _RULES:
        if found := re.fullmatch(pattern, text, re.S):
            new = found.expand(wording) if isinstance(wording, str) else wording(found, options)
            return start + new
    return start + text


def of_error(error: Exception, options: Namespace | None) -> str:
    if isinstance(error, OSError):
        reason = error.strerror or str(error)
        name = re.sub(r"\.([^/\\]+)\.\d+\.part$", r"\1", str(error.filename))  # of a draft
        return f"{name}: {reason}" if error.filename else reason
    if isinstance(error, MemoryError):
        known = str(error).startswith("formula has")
        return str(error) if known else f"there is not enough memory; {_FEWER}"
    if isinstance(error, UnicodeEncodeError):
        return "a name or a label is not valid text; type it again, in a terminal that uses UTF-8"
    if isinstance(error, ArithmeticError):
        return "the numbers are too large or too small to compute with; use other units"
    return reworded(str(error), options)


def _shortened(found: _Match) -> str:
    return f"[{found[1]}and {len(re.findall(_ENTRY, found[2])):,} more]"


def _in_term(found: _Match, _: Namespace) -> str:
    """What Python raised for one term of a formula."""
    term, kind, detail, factors = found.groups()
    if unknown := re.match(r"`(.*)` is not present|name '(.*)' is not defined|'(.*)'$", detail):
        name = unknown[1] or unknown[2] or unknown[3]
        if re.search(rf"\b{re.escape(name)}\(", term):
            return f"--formula: {name} is not a function; the usual ones are {_FUNCTIONS}"
        if kind == "NameError":
            return (
                f"--formula: {name!r} is not among the factors {factors}; correct it, and put "
                "any name that has spaces or signs in backticks"
            )
    advice = next((text for cause, text in _CAUSES if re.search(cause, detail)), _ANY_CAUSE)
    return f"--formula: the term {term} cannot be computed; {advice} (the factors are {factors})"


_ANY_CAUSE = "check its arguments, as in log(x), poly(x, 2), bs(x, df=4) or C(x)"
_CAUSES = [
    ("extend beyond", "a setting is outside the spline's range; add extrapolation='extend' to it"),
    ("both `df` and `knots`|either.*df.*knots", "give it either df or knots"),
    (r"\bdf\b.*greater than", "raise its df"),
    ("distinct|unique|knots", "lower its df, or give knots within the factor's range"),
    ("not callable", "a factor is not a function; for a product, write *, as in I(a * (b + 1))"),
    (
        r"Categorical|category|\bstr\b|string",
        "arithmetic needs numbers, so write a factor of labels by its name alone",
    ),
]


def _in_formula(found: _Match, _: Namespace) -> str:
    """Any other fault in a formula. The words are formulaic's, NumPy's or Python's."""
    reason, factors = found.groups()
    advice = next((text for cause, text in _FAULTS if re.search(cause, reason)), None)
    known = f" (the factors are {factors})" if factors else ""
    return f"--formula: {advice or 'it cannot be read; write it ' + _EXAMPLE}{known}"


_FAULTS = [
    ("Numeric literals|numerical scaling", "a number is not a term; compute inside I(), as I(2*x)"),
    ("String literals", "put a name in backticks, and not in quotes"),
    ("positive integer", "a power outside I() must be a whole number; write I(x**0.5) or the like"),
    ("not a real number", "one of its terms is not a real number; correct it"),
    ("'function'|'ufunc'|'module'", "a function needs a factor in brackets, as in log(x)"),
    ("^Missing operator", f"an operator such as + is missing; write it {_EXAMPLE}"),
    ("context marker|quote context", "a bracket, a quote or a backtick is not matched"),
    ("reference level|Value .* for `TreatmentContrasts", "a reference must be one of the levels"),
    ("shape|dimension|length", "each term must be a function of the factors, as I(x**2) is"),
]


def _not_estimable(found: _Match, options: Namespace) -> str:
    cause, count, free = found.groups()
    remedies = [f"take {count} of those out of the model", "add candidates that separate them"]
    if options.mixture and "'Intercept'" in cause:
        remedies.insert(0, 'start the formula with "0 +", as the shares add up to 1')
    if free:
        listed = re.findall(rf"{_ENTRY}|\d+", re.sub(r" and \d+ more$", "", free))
        subset = option(
            "--subset", ",".join(name[1:-1] if name[0] in "'\"" else name for name in listed)
        )
        other = {"I": "--criterion A ", "C": "--criterion A, no --c, and "}
        remedies.append(f"estimate only some, with {other.get(options.criterion, '')}{subset}")
    if not options.exact and options.criterion in "DA" and len(options.theta or ()) < 2:
        remedies.append("give --criterion G" + " and no --subset" * bool(options.subset))
    return f"{_about_rank(cause)}; {', or '.join(remedies)}"


def _about_rank(text: str) -> str:
    text = re.sub(r"^in scenario (\d+)", lambda k: f"for --theta number {int(k[1]) + 1}", text)
    return text.replace("the candidates and the prior", "the candidates and the existing runs", 1)


def _all_zero(found: _Match, options: Namespace) -> str:
    cause, _, remedy = _about_rank(found[1]).partition("; ")
    return f"{cause}; {'give a --theta nearer to 0' if options.theta else remedy}"


def _not_finite(found: _Match, options: Namespace) -> str:
    theta = ", or give a --theta nearer to 0" * bool(options.theta)
    return f"{found[0]}; change the term that is not finite there{theta}, or leave that setting out"


def _not_numbers(found: _Match, options: Namespace) -> str:
    if options.formula == "":
        return f"--formula is empty; write it {_EXAMPLE}"
    what = {"existing": "--existing"}.get(found[1], "the table of candidates")
    what = found[1] if found[1].startswith("factor") else what
    return f"{what} must hold only real numbers; save them as numbers, and not as text or dates"


def _short_of_tol(found: _Match, _: Namespace) -> str:
    ending, gap, tol = found.groups()
    remedy = {
        "time_limit": "the time ran out; raise --time-limit",
        "max_iter": "the search reached its last round; raise --tol",
    }.get(ending, "rounding error prevents a better bound; raise --tol, or centre the factors")
    return f"the design is valid, but its gap is {gap}, short of --tol {tol}: {remedy}"


def _in_blocks(_: _Match, options: Namespace) -> str:
    flag = "--runs" if options.exact else "this"
    return f"{flag} takes a grid of at most 5,000,000 settings; give the factors fewer levels"


def _not_an_array_of_candidates(found: _Match, options: Namespace) -> str:
    path = options.existing if found[1] == "existing" else options.table
    return (
        f"{path}: the array has shape {found[2]}; save a row for each candidate and a column for "
        "each parameter, or a square matrix for each candidate"
    )


_RULES: list[tuple[str, _Wording]] = [
    # Formulas.
    (
        r"formula: Unable to evaluate factor `(.*?)`\. \[(\w+): (.*?)\]? \(the factors are (.*)\)",
        _in_term,
    ),
    (r"formula: (.*) \(the factors are (.*)\)", _in_formula),
    (r"formula ['\"].*['\"]: (.*)()", _in_formula),
    (r"formula: a factor has a level outside .*", "--formula: its levels must list every level"),
    (
        r"formula: an unknown level at (.*)",
        r"the candidates have no such level as in \1; correct it, or add it to the candidates",
    ),
    (r"formula (.*) has no terms", r"--formula \1 has no terms; name a factor in it"),
    (
        r"(the term .* depends on the other settings), so .*; (use .*)",
        r"\1, so it cannot be used with --existing, or on more than 5,000,000 settings; \2",
    ),
    (r"the model has no finite information at .*", _not_finite),
    # Spaces.
    (r"the filter allows none of the settings", "--where allows none of the settings; loosen it"),
    (r"components must be a list .*", "--mixture needs two or more names, as in --mixture a,b,c"),
    (r"space has two columns named (.*)", r"--mixture names \1 twice"),
    (r"space has no settings", "there are no candidates; give the table some rows"),
    (r"(the lattice has .*)", r"\1; lower --steps"),
    (r"(the grid has .*)", r"\1; give the factors fewer levels"),
    (r"(.*) settings are more than the (\S+) of a frame",
        r"there are \1 candidates, and the limit is \2; use fewer, or give --formula"),
    (r".* needs a number for every candidate, so it does not take .*", _in_blocks),
    # Generalised linear models.
    (r"theta is taken in the order (.*); give it by name.*", lambda found, _: (
        f"--theta is taken in the order {found[1]}; to be sure, give it as NAME=VALUE,NAME=VALUE"
    )),
    (r"theta must have a regular shape.*", "every --theta must have the same number of values"),
    (r"theta must hold real numbers.*", "name the coefficients in every --theta, or in none"),
    (r"theta must be an array of numbers.*", "name the coefficients in every --theta, or in none"),
    (r"every guess in theta (.*)", r"every --theta \1"),
    (r"(on a region or so large a grid, .*) what theta (.*)", r"\1 what --theta \2"),
    (r"(the gamma family's .*)", r"\1; change --theta, or give --family gamma-log"),
    (r"(?:criterion 'G' does not take Scenarios|goals\[\d+\] has the criterion 'G').*",
        "several guesses or means do not go with --criterion G; give --criterion D or I"),
    (r"criterion 'G' (?:does not take a prior|needs a number of runs).*",
        "--criterion G needs --runs here; give that, or --criterion I"),
    # Criteria.
    (r"(.*)\. Drop (\d+) of those columns.*?(?:, such as columns? (.*),)? or give a prior.*",
        _not_estimable),
    (r"((?:in scenario \d+, )?the candidates.* are all zero, .*)",
        _all_zero),
    (r"p must be positive and finite, not (\S+);.*",
        r"--p must be positive and finite, not \1; its limits are --criterion D and E"),
    (r"criterion has no finite value .*",
        "the criterion is not finite on these candidates; use other units, or --criterion D"),
    # Exact designs.
    (r"runs is (\d+), but without replicates there are only (\d+)",
        r"--runs is \1, but with --no-replicates the candidates allow only \2; lower --runs, or "
        "leave out --no-replicates"),
    (r"(found no design .*); (\d+) runs are enough", r"\1; give --runs \2"),
    (r"(found no design .*); give more runs", r"\1; raise --runs"),
    (r"existing has other centres.*",
        "--existing is coded unlike the candidates; write the formula's centres as numbers"),
    (r"existing has the labels (.*), but the columns are (.*); give both .*",
        r"--existing has the columns \1, but the candidates have \2; give both the same names"),
    (r"no design (that )?meets the bounds.*",
        "--no-replicates leaves too few candidates for the model; leave it out, or add candidates"),
    (r"not proven: (.*): time_limit passed; raise it", r"not proven: \1; raise --time-limit"),
    (r"prove does not take (.*); .*", r"--prove does not take \1; leave out one of the two"),
    (r"replicates=False (has no meaning on a range, .*); use a grid",
        r"--no-replicates \1; give the factors levels, as LOW:HIGH:COUNT"),
    (r"blocks has (.*), but runs is (\d+);.*",
        r"--blocks has \1, but --runs is \2; leave out --runs"),
    (r"a size in blocks (.*)", r"a size in --blocks \1"),
    (r"hard_to_change (.*?)(?:; make them with .*)?", r"--hard-to-change \1"),
    (r"variance_ratio (.*)", r"--variance-ratio \1"),
    (r"(fixed blocks absorb .*)variance_ratio", r"\1--variance-ratio"),
    (r"with runs=None, .*",
        "--total does not limit the runs; give --runs, or a total to which every candidate adds"),
    (r"(no (?:design|whole numbers of runs) .*?meets?) .*?constraints.*?(: it asks .*|; loosen.*|)",
        r"\1 --total, --cap and --once-per together\2"),
    (r"(the (?:lower|upper) bounds on the counts add up to \S+), but runs is (\d+).*",
        r"\1, but --runs is \2; lower it, or raise --cap"),
    (r"effect must be positive and alpha (.*)", r"--effect must be positive and --alpha \1"),
    (r"assess takes one model.*",
        "--assess takes one model at one guess; give one --theta and one --mean"),
    (r"design (must be an ExactDesign.*|must have runs.*)",
        "--assess needs a table of the factors' settings; give --formula, and those columns"),
    (r"the condition (.*)", r"--where \1"),
    (r"(factor .* needs a finite interval) .*", r"\1 LOW:HIGH, with LOW below HIGH"),
    # Arrays.
    (r"(candidates|existing) must (?:have shape|be square|be one or).*, not (\([\d, ]*\)).*",
        _not_an_array_of_candidates),
    (r"(candidates|existing|the block of rows \d+ to \d+|factor .*) must hold real numbers,.*",
        _not_numbers),
    (r"(?:candidates(?:\[\d+\])?|the block of rows \d+ to \d+) ((?:has|must|is|are) .*)",
        r"the table of candidates \1"),
    (r"existing(: .*)", r"--existing\1"),
    (r".* failed to load: .*", "the array cannot be read; save it again"),
    # Endings.
    (r"(\w+): the gap is (\S+), short of tol = (\S+): .*", _short_of_tol),
    (r"(the design is optimal, but .* spread); .*", r"\1; raise --time-limit or --tol"),
    # An argument, whose option has its name.
    (r"time_limit (must .*)", r"--time-limit \1"),
    (r"((?:tol|runs|seed|steps|family|theta|subset|c|p|existing|prior) (?:must|is|has|repeats) .*)",
        r"--\1"),
]  # fmt: skip
