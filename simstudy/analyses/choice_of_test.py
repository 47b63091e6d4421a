"""From a test as it is written, such as `my_test(lags=3)`, to the test that it names."""

import ast
from collections.abc import Mapping
from typing import Any

from simstudy import inference
from simstudy.analyses.function_tests import FunctionTest
from simstudy.analyses.likelihood_ratio import SimulatedLikelihoodRatio
from simstudy.analyses.skill_tests import (
    DieboldMarianoTest,
    PairedTest,
    VarianceOptions,
    WilcoxonTest,
)
from simstudy.config.validation import validated
from simstudy.errors import InputError, suggestion
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope, failure
from simstudy.language.users_functions import UsersFunction
from simstudy.language.vocabulary import installed_names
from simstudy.runtime.host import warn

Test = PairedTest | SimulatedLikelihoodRatio
_CLASSES: Mapping[str, type[Test]] = {
    test.name: test for test in (DieboldMarianoTest, WilcoxonTest, SimulatedLikelihoodRatio)
}
_FUNCTIONS = {test.__name__: test for test in (inference.giacomini_white, inference.clark_west)}
"""These are run as a user's function is, and yield to one of the same name."""
BUILT_IN_TESTS: Mapping[str, object] = {**_CLASSES, **_FUNCTIONS}


def expressions_in(text: str, names: Names, key: str) -> list[Expression]:
    """The parts of the option that are evaluated: its arguments, or the name of an axis."""
    written = Expression.parse(text, key)
    if isinstance(written.tree, ast.Call):
        keywords = (keyword.value for keyword in written.tree.keywords)
        return [written.part(node) for node in (*written.tree.args, *keywords)]
    return [written] if _stands_for_another(written.text, names) else []


def _stands_for_another(name: str, names: Names) -> bool:
    return name in names.axes or (name in names.definitions and name not in BUILT_IN_TESTS)


def chosen_test(text: str, scope: Scope, variance_options: Mapping[str, Any], key: str) -> Test:
    """`variance_options` are those that stand beside the test, in the analysis itself."""
    written, names = Expression.parse(text, key), scope.names
    if _stands_for_another(written.text, names):
        if written.text in names.axes:
            return chosen_test(str(scope.point[written.text]), scope, variance_options, key)
        value = scope.evaluate(written)
        meant = value if isinstance(value, str) else names.definitions[written.text].text
        return chosen_test(meant, scope, variance_options, key)
    call = written.tree if isinstance(written.tree, ast.Call) else ast.Call(written.tree, [], [])
    name = ast.unparse(call.func) if call is written.tree else written.text

    def argument(node: ast.expr) -> Any:
        part = written.part(node)
        is_for_later = name not in _CLASSES and names.varies_by_case(part)
        return part if is_for_later else scope.evaluate(part)

    arguments = list(map(argument, call.args))
    keywords = {str(keyword.arg): argument(keyword.value) for keyword in call.keywords}
    word = names.functions.get(name)
    if name in _CLASSES:
        if isinstance(word, UsersFunction):
            warn(f"{key}: {name} is the built-in test. To use your function, give it another name.")
        return _of_class(name, arguments, keywords, variance_options, key)
    if not isinstance(word, UsersFunction):
        word = _our_function(name, names, key)
        by_case = (
            each for each in (*arguments, *keywords.values()) if isinstance(each, Expression)
        )
        if any("outcome" in names.present(each) for each in by_case):
            raise InputError(
                f"{key}: {name} can use only what was known before the outcome. Give it an earlier "
                "one, as in previous(outcome)."
            )
    if variance_options:
        option = next(iter(variance_options))
        raise InputError(
            f"{option}: this is an option of {DieboldMarianoTest.name}. Remove it, or pass it to "
            f"your test, as in '{key}: {name}({option}={variance_options[option]!r})'."
        )
    try:
        return FunctionTest(
            word, arguments, keywords, word.function is not inference.giacomini_white
        )
    except InputError as error:
        raise failure(key, {}, error) from error


def _our_function(name: str, names: Names, key: str) -> UsersFunction:
    if name in _FUNCTIONS:
        return UsersFunction(name, _FUNCTIONS[name])
    users = [word for word, each in names.functions.items() if isinstance(each, UsersFunction)]
    known = [*BUILT_IN_TESTS, *users, *installed_names("tests")]
    raise InputError(
        f"{key}: unknown test '{name}'. {suggestion(name, known)} If it is a function of "
        "your own, give its file with --plugin."
    )


def _of_class(
    name: str, arguments: list[Any], keywords: dict[str, Any], beside: Mapping[str, Any], key: str
) -> Test:
    kind = _CLASSES[name]
    if kind is DieboldMarianoTest:
        if arguments:
            raise InputError(f'{key}: name each argument, as in {name}(variance="bartlett").')
        if "alternative" in keywords:
            raise InputError(
                f"{key}: alternative is an option of the analysis. Write 'alternative: one-sided'."
            )
        if twice := sorted(keywords.keys() & beside.keys()):
            raise InputError(f"{twice[0]}: it is also an argument of the test. Keep one.")
        return DieboldMarianoTest(validated(VarianceOptions, {**beside, **keywords}, key))
    if arguments or keywords:
        raise InputError(f"{key}: {name} takes no arguments. Remove them.")
    if kind is WilcoxonTest:
        if beside.get("horizon", 1) > 1:
            raise InputError(
                "horizon: Wilcoxon's test needs independent cases. Use diebold_mariano."
            )
        return WilcoxonTest()
    return SimulatedLikelihoodRatio()
