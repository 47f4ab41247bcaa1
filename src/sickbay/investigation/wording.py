"""Headers, shares and ratios as they are written for people."""

from __future__ import annotations

import re

from sickbay.core.phrases import counted_share
from sickbay.core.results import Estimate, rounded

_ANSWER_FORMAT = re.compile(r"(?i)(?<=\S)( ?[(\[]?\b(y/n|yes/no|m/f|1/0)\b.*|[ _]id| ?#|\?)$")
# Forms export a grid as "Question [item]", and REDCap as "Question (choice=item)".
_ITEM = re.compile(r".{8,} (?:\[(.+)\]|\(choice=(.+)\))")
_ASKING = re.compile(
    r"(?i)^(did you (eat|drink|have|consume)|ate|drank|consumed|had) (the |any |an? )?(?=\w{3})"
    r"(?!(at|in|out|from|with|contact)\b)"
)


def spoken(header: str) -> str:
    """A header as words: "ate.vanilla.ice.cream (Y/N)" is "vanilla ice cream"."""
    bare = _ANSWER_FORMAT.sub("", header)
    if item := _ITEM.fullmatch(bare):
        return item[1] or item[2]
    return _ASKING.sub("", re.sub(r"(?<=\w)[._](?=\w)", " ", bare))


def percents(share: Estimate | None) -> str:
    if share is None or share.estimate is None:
        return "–"
    best, lower, upper = map(counted_share, (share.estimate, share.lower, share.upper))
    return f"{best} ({lower} to {upper})"


def ratio(value: Estimate | None) -> str:
    """With fewer decimals the larger it is."""
    if value is None or value == Estimate(None):
        return "–"
    best, lower, upper = (figure(each) for each in (value.estimate, value.lower, value.upper))
    if value.estimate is None:
        return f"at least {lower}"
    if value.lower is None:
        return best
    return f"{best} (at least {lower})" if value.upper is None else f"{best} ({lower} to {upper})"


def figure(number: float | None) -> str:
    if number is None or number < 0.01:
        return rounded(number, 1)
    return f"{number:,.{2 if number < 1.995 else 1 if number < 9.95 else 0}f}"


def p_value(p: float | None) -> str:
    return "–" if p is None else "<0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"


def duration(days: float, *ends: float, in_hours: bool) -> str:
    """Such as: 3.5 hours (1 to 14)."""
    scale, unit = (24, "hour") if in_hours else (1, "day")
    middle, low, high = (f"{round(each * scale, 1):g}" for each in (days, *ends))
    return f"{middle} {unit}{'' if middle == '1' else 's'} (from {low} to {high})"
