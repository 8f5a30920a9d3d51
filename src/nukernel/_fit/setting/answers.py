"""Serves a Theory by what its getters return, where its results themselves are out of reach.

They may lie in a compiled library or in a global variable. This works only if the likelihoods ask the same
questions at every point, and so not if a getter takes a nuisance parameter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, TypeAlias

from .overriding import overridden
from .templates import NotServableError


class Question(NamedTuple):
    arguments: tuple[Any, ...]
    options: dict[str, Any]


Questions: TypeAlias = dict[str, Question]  # of one getter, each under its repr


class Answers:
    """Stands in for a getter."""

    def __init__(self, getter: Callable[..., Any], questions: Questions) -> None:
        self._answers = {text: getter(*each.arguments, **each.options) for text, each in questions.items()}

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        text = repr(Question(arguments, options))
        if text not in self._answers:
            raise NotServableError("the arguments of its getters change from point to point")
        return self._answers[text]


def _noting(getter: Callable[..., Any], questions: Questions) -> Callable[..., Any]:
    def get(*arguments: Any, **options: Any) -> Any:
        question = Question(arguments, options)
        questions[repr(question)] = question
        return getter(*arguments, **options)

    return get


@contextmanager
def recording(theory: Any, requirements: Iterable[str]) -> Iterator[Mapping[str, Questions]]:
    """The questions that the getters of these requirements are asked meanwhile, by the getters' names."""
    names = ["get_result", *(f"get_{each}" for each in requirements)]
    asked: dict[str, Questions] = {name: {} for name in names if hasattr(theory, name)}
    with ExitStack() as stack:
        for name, questions in asked.items():
            stack.enter_context(overridden([theory], name, [_noting(getattr(theory, name), questions)]))
        yield asked
