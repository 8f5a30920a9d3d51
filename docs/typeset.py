"""Turns the plain formulas of a docstring, such as α_ℓ G_eff², into LaTeX. help() shows them as they are."""

import re
import unicodedata

_GREEK = "αβγδεζηθκλμνξπρστφχωΓΔΘΛΣΦΨΩ"
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "₀₁₂₃₄₅₆₇₈₉"
_SIGNS = {
    "ℓ": r"\ell", "−": "-", "·": r"\cdot", "×": r"\times", "≤": r"\le", "≥": r"\ge", "≳": r"\gtrsim",
    "≈": r"\approx", "∝": r"\propto", "∞": r"\infty", "→": r"\to", "↔": r"\leftrightarrow", "∫": r"\int",
    "⟨": r"\langle", "⟩": r"\rangle", "∇": r"\nabla", "±": r"\pm", "~": r"\sim",
    "½": r"\tfrac12", "⅓": "{1/3}", "𝓘": r"\mathcal{I}", "ᵀ": r"^\top", "<": r"\lt", ">": r"\gt",
    "ê": r"\hat{e}", "ℚ": r"\mathbb{Q}", "λ": r"\lambda", "φ": r"\varphi", "Λ": r"\Lambda",
    "′": "'", "…": r"\ldots", "|": r"\vert",
}  # fmt: skip
_FUNCTIONS = r"(?<![a-z])(log|ln|cosh|sinh|tanh|cos|sin|min|max|exp)(?![a-z])"
_SHORT_WORDS = "am an as at be by do eV go if in is it me ms no ns of on or so to up us we MB GB TT EE TE BB"
_SYMBOL = re.compile(rf"[ℓ{_GREEK}𝓘{_LOWERED}ᵀ√∫∇]|(?<![a-z]{{2}})[A-Za-z)\]][_^]")
# A plain letter with a power, an argument or a relation
_LETTER_IN_USE = re.compile(
    rf"(?<![A-Za-z])[A-Za-z](?:[{_RAISED}′(]|\)?/[\d(A-Za-z]| [=<>≤≥−+∝])|[=∝−] [A-Za-z]\b"
)


def _is_mathematics(word):
    if re.search(r'ΛCDM|\0|["%§]|:.|^\(\w\.\d+\)|[-+]{2}|\w-[^\W\d]|[^\W\d]{2}-\w', word):
        return False
    if re.search(
        r"[a-z]{2}_|_[A-Za-z]+_|_(exact|float|max|mpfr|fit|nu|cdm|ur|ncdm|idr|streaming|free)", word
    ):
        return False  # a name in code
    bare = re.sub(_FUNCTIONS, " ", re.sub(r"[_^][A-Za-z]+", " ", word))
    words = re.findall("[A-Za-z]{2,}", bare)
    return bool(word) and not any(
        len(each) > 2 or each.lower() in _SHORT_WORDS.lower().split() for each in words
    )


def latex(formula):
    formula = re.sub(r"(.)\u0307", r"\\dot \1", formula.replace("Ṗ", "P\u0307"))
    formula = re.sub(r"(.)\u0304", r"\\bar \1", formula)
    formula = re.sub(r"([_^])\(((?:[^()]|\([^()]*\))*)\)", r"\1{\2}", formula)
    formula = re.sub(r"([_^])([A-Za-z]{2,})", r"\1\\mathrm{\2}", formula)
    formula = re.sub(r"([_^])(\d[\da-z]+|ℓ[a-z])", r"\1{\2}", formula)
    formula = re.sub(r"√(?:\(((?:[^()]|\([^()]*\))*)\)|(\w))", lambda m: rf"\sqrt{{{m[1] or m[2]}}}", formula)
    for mark, letters in (("^", _RAISED), ("_", _LOWERED)):
        formula = re.sub(
            f"[{letters}]+", lambda m, mark=mark: f"{mark}{{{unicodedata.normalize('NFKC', m[0])}}}", formula
        )
    formula = re.sub(_FUNCTIONS, r"\\\1", formula).replace("Σ_", r"\sum_").replace("Σ ", r"\sum ")
    formula = re.sub(r"(?<=\d),(?=\d{3})", "{,}", formula)

    def sign(found):
        name = unicodedata.name(found[0]).split()[-1].lower()
        text = _SIGNS.get(found[0]) or "\\" + (name.title() if found[0].isupper() else name)
        return text + " " * (text[-1].isalpha() and found.string[found.end() :][:1].isalnum())

    return re.sub(f"[{_GREEK}{re.escape(''.join(_SIGNS))}]", sign, formula)


def _balanced(run):
    """What comes before the formula, the formula, and what follows it."""
    start, end = 0, len(run)
    while True:
        text = run[start:end]
        depth = sum(map(text.count, "([")) - sum(map(text.count, ")]"))
        if found := re.match(r"(?:[-+=<>≤≥,;|▸] |[Aa] (?![=+≥≤−]))", text):
            start += found.end()
        elif found := re.search(r"(?:[.,;:]| [-+=·<>≤≥|]|(?<![=+−≥≤]) [Aa]|\s)$", text):
            end -= len(found[0])
        elif depth > 0:
            start, end = (
                (start + 1, end)
                if text[0] in "(["
                else (start, start + max(text.rfind("("), text.rfind("[")))
            )
        elif depth < 0 and text[-1] in ")]":
            end -= 1
        else:
            return run[:start], text, run[end:]


def typeset(line, opening, closing):
    """Code between backquotes, and mathematics that is marked already, stay as they are."""
    kept = []
    line = re.sub(
        r"\*+|'s\b|`+[^`]*`+|\$[^$]+\$|\]\([^)]*\)|\[(?=[^]]*\]\()",
        lambda m: kept.append(m[0]) or " \0 ",
        line,
    )
    parts, run = [], []
    for word in [*line.split(" "), ""]:
        if is_part := _is_mathematics(word):
            run.append(word)
        ends_here = (
            not is_part
            or word[-1] in ".;:"
            or (word[-1] == "," and not re.search(r"[(⟨][^)⟩]*$", "".join(run)))
        )
        if run and ends_here:
            before, formula, after = _balanced(" ".join(run))
            is_formula = _SYMBOL.search(formula) or _LETTER_IN_USE.search(formula)
            parts.append(
                f"{before}{opening}{latex(formula)}{closing}{after}" if is_formula else " ".join(run)
            )
            run = []
        if not is_part:
            parts.append(word)
    return re.sub(" \0 ", lambda _: kept.pop(0), " ".join(parts[:-1]))
