"""A user's label as literal text in Markdown or LaTeX. What stands between dollar signs stays mathematics."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

_MATHEMATICS = re.compile(r"(\$[^$\s](?:[^$]*[^$\s])?\$)")
# An underscore inside a word is no markup.
_MARKDOWN_SPECIALS = re.compile(r"[\\`*\[\]<>~&$]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = {
    **{character: "\\" + character for character in "&%#_{}$"},
    # After the \\ of the row above, a bracket or a star would be that command's argument.
    **{character: "{" + character + "}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "−": "$-$",
    "ℓ": r"$\ell$",
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_GREEK_IN_LATEX = "ΓΔΘΛΞΠΣΦΨΩαβγδεζηθικλμνξπρστυφχψω"


def escaped(text: str, as_words: Callable[[str], str], as_mathematics: Callable[[str], str] = str) -> str:
    parts = _MATHEMATICS.split(text)
    parts[::2] = map(as_words, parts[::2])
    parts[1::2] = (as_mathematics(formula(each)) for each in parts[1::2])
    return "".join(parts)


def formula(text: str) -> str:
    """A per cent sign would comment out the rest of its line."""
    return re.sub(r"(?<!\\)%", r"\\%", text)


def bare(label: str) -> str:
    """Returns a parameter's `latex` as mathematics without dollar signs, which some users add."""
    return formula(re.sub(r"(?<!\\)\$", "", label)).strip()


def own_label(label: object, name: str) -> str | None:
    """Returns the bare label, or None if Cobaya or GetDist has only made one from the parameter's name."""
    found = bare(label) if isinstance(label, str) else ""
    return None if found in ("", name, name.replace("_", r"\ ")) else found


def is_logarithm(name: str, label: object) -> bool:
    return bool(re.match(r"(log|ln|lg)(?![a-z])", name) or re.search(r"\\(log|ln|lg)(?![a-z])", str(label)))


def _latex_character(character: str) -> str:
    if character not in _GREEK_IN_LATEX:
        return _LATEX.get(character, character)
    letter = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{letter.capitalize() if character.isupper() else letter}$"


def _latex_words(text: str) -> str:
    characters = "".join(map(_latex_character, text))
    return re.sub(r"-(?=-)", "-{}", characters)  # two hyphens would become a dash


def as_latex(label: str) -> str:
    return escaped(label, _latex_words)


def as_markdown(label: str) -> str:
    """For a cell of a table."""
    return escaped(label, lambda text: _MARKDOWN_SPECIALS.sub(r"\\\g<0>", text)).replace("|", r"\|")
