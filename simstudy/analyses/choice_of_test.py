"""From the option `test`, such as `my_test(lags=3)`, to the test that it names."""

import ast
from collections.abc import Mapping
from typing import Any

from simstudy.analyses.likelihood_ratio import SimulatedLikelihoodRatio
from simstudy.analyses.skill_tests import (
    DieboldMarianoTest,
    PairedTest,
    VarianceOptions,
    WilcoxonTest,
)
from simstudy.analyses.users_tests import UsersTest
from simstudy.config.validation import validated
from simstudy.errors import InputError, suggestion
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope, failure
from simstudy.language.users_functions import UsersFunction
from simstudy.language.vocabulary import installed_names
from simstudy.runtime.host import warn

Test = PairedTest | SimulatedLikelihoodRatio
BUILT_IN_TESTS: Mapping[str, type[Test]] = {
    test.name: test for test in (DieboldMarianoTest, WilcoxonTest, SimulatedLikelihoodRatio)
}
_KEY = "test"


def expressions_in(text: str, names: Names) -> list[Expression]:
    """The parts of the option that are evaluated: its arguments, or the name of an axis."""
    written = Expression.parse(text, _KEY)
    if isinstance(written.tree, ast.Call):
        keywords = (keyword.value for keyword in written.tree.keywords)
        return [written.part(node) for node in (*written.tree.args, *keywords)]
    return [written] if _stands_for_another(written.text, names) else []


def _stands_for_another(name: str, names: Names) -> bool:
    return name in names.axes or (name in names.definitions and name not in BUILT_IN_TESTS)


def chosen_test(text: str, scope: Scope, variance_options: Mapping[str, Any]) -> Test:
    """`variance_options` are those that stand beside `test`, in the analysis itself."""
    written, names = Expression.parse(text, _KEY), scope.names
    if _stands_for_another(written.text, names):
        if written.text in names.axes:
            return chosen_test(str(scope.point[written.text]), scope, variance_options)
        value = scope.evaluate(written)
        meant = value if isinstance(value, str) else names.definitions[written.text].text
        return chosen_test(meant, scope, variance_options)
    name, arguments, keywords = written.text, [], {}
    if isinstance(call := written.tree, ast.Call):
        name = ast.unparse(call.func)
        arguments = [scope.evaluate(written.part(node)) for node in call.args]
        keywords = {str(k.arg): scope.evaluate(written.part(k.value)) for k in call.keywords}
    word = names.functions.get(name)
    if name in BUILT_IN_TESTS:
        if isinstance(word, UsersFunction):
            warn(f"test: {name} is the built-in test. To use your function, give it another name.")
        return _built_in(name, arguments, keywords, variance_options)
    if not isinstance(word, UsersFunction):
        users = [key for key, each in names.functions.items() if isinstance(each, UsersFunction)]
        known = [*BUILT_IN_TESTS, *users, *installed_names("tests")]
        raise InputError(
            f"{_KEY}: unknown test '{name}'. {suggestion(name, known)} If it is a function of "
            "your own, give its file with --plugin."
        )
    if variance_options:
        option = next(iter(variance_options))
        raise InputError(
            f"{option}: this is an option of {DieboldMarianoTest.name}. Remove it, or pass it to "
            f"your test, as in 'test: {name}({option}={variance_options[option]!r})'."
        )
    try:
        return UsersTest(word, arguments, keywords)
    except InputError as error:
        raise failure(_KEY, {}, error) from error


def _built_in(
    name: str, arguments: list[Any], keywords: dict[str, Any], beside: Mapping[str, Any]
) -> Test:
    kind = BUILT_IN_TESTS[name]
    if kind is DieboldMarianoTest:
        if arguments:
            raise InputError(f'{_KEY}: name each argument, as in {name}(variance="bartlett").')
        if twice := sorted(keywords.keys() & beside.keys()):
            raise InputError(f"{twice[0]}: it is also an argument of the test. Keep one.")
        return DieboldMarianoTest(validated(VarianceOptions, {**beside, **keywords}, _KEY))
    if arguments or keywords:
        raise InputError(f"{_KEY}: {name} takes no arguments. Remove them.")
    if kind is WilcoxonTest:
        if beside.get("horizon", 1) > 1:
            raise InputError(
                "horizon: Wilcoxon's test needs independent cases. Use diebold_mariano."
            )
        return WilcoxonTest()
    return SimulatedLikelihoodRatio()
