"""Turns the filters that LangChain's stores take, such as {"year": {"$gte": 2020}}, into expressions with parameters."""

import json
from collections.abc import Iterable, Mapping

_COMPARISONS = {"$eq": "==", "$ne": "!=", "$gt": ">", "$gte": ">=", "$lt": "<", "$lte": "<="}
_OPERATORS = ", ".join([*_COMPARISONS, "$in", "$nin", "$between", "$contains", "$exists", "$and", "$or", "$not"])


def translate(filter: Mapping[str, object], within: str) -> tuple[str, dict[str, object]]:
    """Returns the expression and the parameters of a filter whose names are those within one attribute."""
    translator = _Translator(within)
    return translator.condition(filter), translator.params


class _Translator:
    def __init__(self, within: str) -> None:
        self._within = within
        self.params: dict[str, object] = {}

    def condition(self, filter: object) -> str:
        if not isinstance(filter, Mapping):
            raise ValueError(f'a filter is a dict such as {{"year": {{"$gte": 2020}}}}, not {filter!r}')  # noqa: TRY004 - as all bad input
        return _all(self._entry(key, value) for key, value in filter.items())

    def _entry(self, key: object, value: object) -> str:
        if key == "$and":
            return _all(map(self.condition, _list(key, value)))
        if key == "$or":
            return _any(map(self.condition, _list(key, value)))
        if key == "$not":
            parts = value if isinstance(value, list) else [value]
            return f"not {_any(map(self.condition, parts))}"
        if not isinstance(key, str) or key.startswith("$"):
            raise ValueError(f"the filter has {key!r} where a name, $and, $or or $not should be")
        if not isinstance(value, Mapping):
            return self._test(key, "$in" if isinstance(value, (list, tuple, set)) else "$eq", value)
        if not value:
            raise ValueError(f"the filter has no test for {key!r}")
        return _all(self._test(key, operator, operand) for operator, operand in value.items())

    def _test(self, key: str, operator: str, value: object) -> str:
        name = f"$row[{json.dumps(f'{self._within}.{key}', ensure_ascii=False)}]"
        if operator in _COMPARISONS:
            return f"{name} {_COMPARISONS[operator]} {self._param(value)}"
        if operator == "$in":
            return f"{name} in {self._param(_list(operator, value))}"
        if operator == "$nin":
            return f"not ({self._test(key, '$in', value)})"
        if operator == "$contains":
            return f"{self._param(value)} in {name}"
        if operator == "$exists":
            return f"{name} {'!=' if value else '=='} nil"
        if operator == "$between":
            ends = _list(operator, value)
            if len(ends) != 2:
                raise ValueError(f"the filter's $between needs two values, not {value!r}")
            return _all([self._test(key, "$gte", ends[0]), self._test(key, "$lte", ends[1])])
        if isinstance(operator, str) and not operator.startswith("$"):  # a name within an object
            return self._entry(f"{key}.{operator}", value)
        raise ValueError(f"the filter has the operator {operator!r}, but knows only {_OPERATORS}")

    def _param(self, value: object) -> str:
        name = f"p{len(self.params)}"
        self.params[name] = value
        return f"${name}"


def _list(operator: object, value: object) -> list[object]:
    if isinstance(value, (str, Mapping)) or not isinstance(value, Iterable):
        raise ValueError(f"the filter's {operator} needs a list, not {value!r}")  # noqa: TRY004 - as all bad input
    return list(value)


def _all(parts: Iterable[str]) -> str:
    return "(" + (" and ".join(f"({part})" for part in parts) or "true") + ")"


def _any(parts: Iterable[str]) -> str:
    return "(" + (" or ".join(f"({part})" for part in parts) or "false") + ")"
