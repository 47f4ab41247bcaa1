"""Which sheet of a workbook to read, and what its merged cells hold."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from sickbay.core.decisions import Alternative
from sickbay.core.errors import SickbayError, suggest
from sickbay.core.wording import Account, listed, quoted
from sickbay.data import headers
from sickbay.data.choices import Choice, Reading
from sickbay.data.parsing.column import content_of
from sickbay.data.parsing.sheet_view import Merge

Cells = list[list[Any]]
_NOT_THE_DATA = headers.Words(
    r"examples? sample_data demo instructions? guid(e|ance) read_?me notes help about cover "
    r"look_?ups? drop_?downs? validation code_?book dictionary old backup copy_of "
    r"beispiel\w* anleitung exemple ejemplo instrucciones"
)


def choose(
    names: list[str], visible: list[bool], tops: Mapping[int, Cells], place: str, account: Account
) -> int:
    """The sheet with the data, judged by the rows at the top of each."""
    texts = {
        index: [[str(cell).strip() for cell in row[:60]] for row in top]
        for index, top in tops.items()
    }
    tables = [index for index in sorted(texts) if len(names) == 1 or _holds_values(texts[index])]
    if not tables:
        raise SickbayError(
            "No sheet seems to hold a table.", "Name one with --sheet.", code="file", place=place
        )
    readings = [Reading(index) for index in tables]
    for reading in readings:
        name = names[reading.value]
        reading.weigh(_has_times(texts[reading.value]), 6, "it has a table of dates or days")
        reading.weigh(not visible[reading.value], -20, f"{quoted(name)} is hidden")
        reading.weigh(_NOT_THE_DATA.within(name), -5, f"{quoted(name)} is not named as data")
    first, *rest = Choice.among(readings).ranked
    twins = [r for r in rest if _alike(texts[r.value], texts[first.value])]
    for reading in rest:
        reading.weigh(reading not in twins, -3, f"{quoted(names[reading.value])} comes later")
    choice, taken = Choice.among([first, *rest]), f"Sheet {quoted(names[first.value])} is read"

    def select(index: int) -> Alternative:
        return Alternative(f"Read sheet {quoted(names[index])}", {"sheet": names[index]})

    if not visible[first.value]:
        account.warn(
            "assumed",
            f"{taken}, though it is hidden: no other seems to hold a table. "
            "If it is the wrong one, add --sheet.",
        )
    elif choice.rivals:
        others = listed((quoted(names[index]) for index in choice.rivals), joiner="or")
        choice.announce(
            account,
            f"{taken} alone",
            f"--sheet selects {others}, with the same kind of table.",
            select,
        )
    elif rest:
        others = listed((quoted(names[index]) for index in choice.others), joiner="or")
        choice.announce(account, taken, f"--sheet selects {others}.", select)
    else:
        account.note(f"{taken}.")
    return first.value


def find(sheet: str | int, names: list[str], visible: list[bool], place: str) -> int:
    """The sheet with this name, or with this number among the tabs that its user sees."""
    wanted = headers.folded(str(sheet))
    for position, name in enumerate(names):
        if headers.folded(name) == wanted:
            return position
    tabs = sorted(range(len(names)), key=lambda position: not visible[position])
    if wanted in map(str, range(1, len(names) + 1)):
        return tabs[int(wanted) - 1]
    raise SickbayError(
        f"--sheet names {quoted(sheet)}, which is not a sheet.",
        suggest(str(sheet), names),
        code="option",
        place=place,
    )


def fill_merged(rows: Cells, merges: Sequence[Merge]) -> int:
    """Give each row of a merged cell its value, and return how many cells that filled.

    A count belongs to its rows together, so it is not repeated. Nor is a person who takes
    several rows.
    """
    spans, same_person = [], set[int]()
    for (top, column), (bottom, _) in merges:
        if top < min(bottom, len(rows)) and column < len(rows[top]) and rows[top][column] != "":
            below = range(top + 1, min(bottom + 1, len(rows)))
            above = [
                cell
                for row in rows[: min(top, 60)]
                if isinstance(cell := row[column], str) and cell
            ]
            roles = [role for cell in above if (role := headers.role(cell)) != "other"]
            if any(headers.identifies(cell) and not headers.AGE.within(cell) for cell in above):
                same_person.update(below)
            elif content_of(str(rows[top][column])) != "number" or roles[-1:] in (
                ["time"],
                ["attribute"],
                ["person"],
                ["id"],
            ):
                spans.append((top, column, below))
    # A blank row under a tall title is no row of the table.
    used = {row for _, _, below in spans for row in below if any(cell != "" for cell in rows[row])}
    cells = [(top, column, row) for top, column, below in spans for row in below]
    cells = [
        cell
        for cell in cells
        if cell[2] not in same_person and (cell[2] in used or len(rows[0]) == 1)
    ]
    for top, column, row in cells:
        rows[row][column] = rows[top][column]
    return len(cells)


def _holds_values(rows: list[list[str]]) -> bool:
    """False for empty sheets and covers: a table has digits in at least two rows."""
    short = ([cell for cell in row if len(cell) < 25] for row in rows)
    return sum(bool(re.search(r"\d", "".join(row))) for row in short) >= 2


def _has_times(rows: list[list[str]]) -> bool:
    """Whether dates, or numbers under a time's header, run down a column or along a row."""
    for line in (*zip_longest(*rows, fillvalue=""), *rows[:20]):
        cells = [cell for cell in line if cell]
        kinds = [content_of(cell) for cell in cells[:60]]
        first = next((i for i, kind in enumerate(kinds) if kind in ("date", "number")), None)
        if first is not None and len(values := kinds[first:]) >= 2:
            timed = first > 0 and headers.role(cells[first - 1]) == "time"
            times = values.count("date") + timed * values.count("number")
            if times >= max(2 if timed else 4, 0.7 * len(values)):
                return True
    return False


def _alike(rows: list[list[str]], others: list[list[str]]) -> bool:
    """Whether two sheets have the same columns, or both list people by their onset."""
    headings = _heading(rows), _heading(others)
    lists = (any(map(headers.is_onset, h)) and any(map(headers.identifies, h)) for h in headings)
    return headings[0] == headings[1] != [] or all(lists)


def _heading(rows: list[list[str]]) -> list[str]:
    """The fullest row of text near the top."""
    words = ([headers.folded(c) for c in row if content_of(c) == "text"] for row in rows[:20])
    return max(words, key=len, default=[])
