"""Questionnaires that code yes as 1 and no as 2."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sickbay.core.wording import Account, listed, quoted
from sickbay.data import headers
from sickbay.data.parsing.column import Column
from sickbay.data.people import vocabulary
from sickbay.data.people.line_list import LineList

_FEWEST_COLUMNS = 3
_NOT_KNOWN = {"8", "9", "88", "99"}
_NO_QUESTION = (
    *(vocabulary.SEX, vocabulary.AGE, vocabulary.AGE_GROUP, vocabulary.PLACE, vocabulary.ROLE),
    *(vocabulary.SMALL_PLACE, vocabulary.OUTCOME, headers.Words(r"doses? portions? servings?")),
)


def in_words(people: LineList, named: Collection[str], account: Account) -> LineList:
    """With those columns as yes and no. A lone one may be anything, unless the user `named` it."""
    table = people.table
    asked = {name for name in table.names if headers.words_of(name) in map(headers.words_of, named)}
    coded = [
        column
        for column in table.columns
        if column not in (people.ill_column, people.onset_column) and _is_coded(column, asked)
    ]
    if sum({"1", "2"} <= _codes(column) for column in coded) < _FEWEST_COLUMNS:
        coded = [column for column in coded if column.name in asked]
    if not coded:
        return people
    names = listed(quoted(column.name) for column in coded)
    account.warn(
        "assumed", f"1 is read as yes and 2 as no in {names}. If that is wrong, write yes and no."
    )
    columns = tuple(_recoded(column) if column in coded else column for column in table.columns)
    return replace(people, table=replace(table, layout=replace(table.layout, columns=columns)))


def _codes(column: Column) -> set[str]:
    return {word.removesuffix(".0") for word in column.sample} - _NOT_KNOWN


def _is_coded(column: Column, asked: set[str]) -> bool:
    if not {"2"} <= _codes(column) <= {"1", "2"}:
        return False
    return column.name in asked or not any(words.within(column.name) for words in _NO_QUESTION)


def _recoded(column: Column) -> Column:
    words = [{"1": "yes", "2": "no"}.get(word.removesuffix(".0"), "") for word in column.words]
    return Column.of(column.name, column.codes, np.array(words, dtype=object))
