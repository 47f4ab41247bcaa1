"""Who was exposed to what, from columns of answers, amounts, choices and lists."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sickbay.core.wording import Account, listed, quoted
from sickbay.data import headers
from sickbay.data.answers import yes_no
from sickbay.data.parsing.column import Column
from sickbay.data.parsing.numerals import is_missing
from sickbay.data.people import vocabulary
from sickbay.data.people.categories import amounts
from sickbay.data.people.line_list import LineList
from sickbay.data.table import Table
from sickbay.data.totals import Floats
from sickbay.investigation.ratios import TwoByTwo

_MOST_CHOICES = 60
_FEWEST_WITH_A_CHOICE = 5
_NEARLY_ALL_ILL = 0.8
_AMOUNTS_IN_WORDS = tuple(
    map(
        headers.Words,
        (
            r"^(none|never|no|nothing|not_at_all|nie|kein\w*|jamais|nunca|nada)$",
            r"^((a_)?(little|bit|taste|few)|small|low|light|rarely|once|wenig|un_peu|poco)$",
            r"^(some(times)?|medium|moderate|normal|twice|weekly|manchmal|parfois)$",
            r"^(a_lot|lots|much|large|high|heavy|often|daily|always|viel|beaucoup|mucho)$",
        ),
    )
)
_ASKS_WHOM = headers.Words(r"who whom contacts?$ (contact|shared|travel\w*|ate|room)_with$")


@dataclass(frozen=True, eq=False)
class Answers:
    """Whether each person was exposed: 1, 0 or nan. `doses` may come from another column."""

    column: str
    exposed: Floats
    value: str | None = None
    doses: Floats | None = None
    dose_column: str = ""

    @property
    def name(self) -> str:
        return self.column + (f": {self.value}" if self.value else "")


def answers_in(
    people: LineList, columns: list[Column], named: bool, account: Account
) -> list[Answers]:
    """The exposures in these columns. One that the user has `named` is refused if it holds none."""
    found: list[Answers] = []
    numbers = {c: amounts(people.table, c) for c in columns if c.content == "number"}
    for column in columns:
        if (answers := yes_no(people.table, column)) is not None:
            found.append(Answers(column.name, answers))
        elif column in numbers:
            found += _doses(people, column, *numbers[column], named, account)
        elif (ranks := _amounts_in_words(column)) is not None:
            doses = ranks[column.codes[people.table.rows]]
            found.append(Answers(column.name, np.sign(doses), None, doses, column.name))
            account.note(f"Amounts in words under {quoted(column.name)} are ranked from 0 to 3.")
        else:
            found += _choices(people, column)
        if named and (not found or found[-1].column != column.name):
            raise people.table.error(
                f"{quoted(column.name)} does not say who was exposed.",
                "An exposure holds yes and no, amounts with 0 for none, or a few choices.",
                code="option",
            )
    found = _with_their_doses(found)
    return found if named else _without_consequences(found, people.ill, account)


def _doses(
    people: LineList,
    column: Column,
    doses: Floats,
    codes: list[float],
    named: bool,
    account: Account,
) -> list[Answers]:
    # What only the ill have any of, such as days in bed, is no exposure.
    follows = not named and not (doses[~people.ill] > 0).any()
    if not ((doses == 0).any() and (doses > 0).any()) or follows:
        return []
    if codes:
        account.warn(
            "assumed",
            f"In {quoted(column.name)}, {listed(f'{code:g}' for code in codes)} "
            f"{'lies' if len(codes) == 1 else 'lie'} far from the other amounts, and so "
            f"{'is' if len(codes) == 1 else 'are'} read as a code for not known. Check that "
            "against the questionnaire.",
        )
    return [Answers(column.name, np.sign(doses), None, doses, column.name)]


def holds_amounts_in_words(column: Column) -> bool:
    return _amounts_in_words(column) is not None


def _amounts_in_words(column: Column) -> Floats | None:
    """Ranks from 0 for "none", "a little", "some" and "a lot", for each of the column's words."""
    if len(column.words) > 12:
        return None
    ranks = np.array(
        [
            next((n for n, words in enumerate(_AMOUNTS_IN_WORDS) if words.within(word)), np.nan)
            for word in column.words
        ]
    )
    unread = np.isnan(ranks) & ~np.array([is_missing(word) for word in column.words])
    return ranks if (ranks == 0).any() and (ranks > 0).any() and not unread.any() else None


def _choices(people: LineList, column: Column) -> list[Answers]:
    """Each choice against the others. A cell may list several, as "rice, fish" does.

    One that few made may be free text, and one that names a person must not be shown.
    """
    if vocabulary.PERSONAL.within(column.name) or _ASKS_WHOM.within(column.name):
        return []
    rows = column.codes[people.table.rows]
    cells = [
        {headers.folded(item): item.strip() for item in re.split(r"[,;|\n]", word) if item.strip()}
        for word in column.words
    ]
    made: Counter[str] = Counter()
    for cell, count in zip(cells, np.bincount(rows, minlength=len(cells)), strict=True):
        made.update(dict.fromkeys(cell, int(count)))
    hidden = _names_in(people.table)
    kept = [k for k, n in made.items() if n >= _FEWEST_WITH_A_CHOICE and not is_missing(k)]
    if len(made) < 2 or len(kept) > _MOST_CHOICES:
        return []
    blank = np.array([is_missing(word) and word.lower() != "none" for word in column.words])
    return [
        Answers(
            column.name,
            np.where(blank, np.nan, [key in cell for cell in cells])[rows],
            next(cell[key] for cell in cells if key in cell),
        )
        for key in sorted(set(kept) - hidden)
    ]


def _names_in(table: Table) -> set[str]:
    naming = (c for c in table.columns if c.role == "id" or vocabulary.PERSONAL.within(c.name))
    distinct = (c for c in naming if len(c.words) > len(c.codes) / 2)
    return {headers.folded(word) for column in distinct for word in column.words}


def _with_their_doses(found: list[Answers]) -> list[Answers]:
    """The portions of a dish are the same exposure as the dish, not a rival to it."""
    for dosed in [each for each in found if each.doses is not None]:
        for place, plain in enumerate(found):
            both = plain.exposed + dosed.exposed
            known = ~np.isnan(both)
            alike = known.sum() >= 0.5 * len(known) and (both[known] == 1).mean() <= 0.02
            if plain.doses is None and alike:
                found[place] = replace(plain, doses=dosed.doses, dose_column=dosed.column)
                found.remove(dosed)
                break
    return found


def _without_consequences(
    found: list[Answers], ill: NDArray[np.bool_], account: Account
) -> list[Answers]:
    """Leave out what behaves as a symptom does, under a header that is not known for one.

    Few of the well have a symptom, but the same may hold of a source. The difference is that some
    other exposure explains both the cases who have the symptom and those who lack it.
    """
    tables = {each: TwoByTwo.of(each.exposed, ill) for each in found}
    suspects = [
        each
        for each, table in tables.items()
        if table.evidence() > 2 and not vocabulary.EXPOSED.within(each.column)
        if table.exposed_cases >= _NEARLY_ALL_ILL * table.exposed
        and table.exposed_well <= 0.1 * (table.exposed_well + table.unexposed_well)
    ]
    sources = [
        each
        for each, table in tables.items()
        if each not in suspects and table.exposed_cases >= 0.7 * table.cases
    ]

    def explains(source: Answers, cases: NDArray[np.bool_]) -> bool:
        return TwoByTwo.of(np.where(cases | ~ill, source.exposed, np.nan), ill).evidence() > 2.5

    explained = [
        suspect
        for suspect in suspects
        if any(all(explains(each, suspect.exposed == had) for had in (0, 1)) for each in sources)
    ]
    if not explained:
        return found
    # The likeliest of them must be among the explained, or it may be the source of all the rest.
    strongest = max(suspects, key=lambda each: tables[each].evidence())
    dropped = suspects if strongest in explained or len(explained) > 1 else explained
    account.warn(
        "assumed",
        f"Hardly anyone but the cases said yes to {listed(quoted(e.name) for e in dropped)}, as "
        "with a symptom, so that is not ranked as a source. To rank it, give --exposure.",
    )
    return [each for each in found if each not in dropped]
