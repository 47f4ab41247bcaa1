"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from sickbay.core import style
from sickbay.core.errors import Notice
from sickbay.core.phrases import with_spoken_dates
from sickbay.core.results import Result, Summary
from sickbay.report.changes import Changes
from sickbay.report.findings import Findings
from sickbay.report.opening import Opening
from sickbay.report.parts import APPENDIX, SECTIONS, TRUST, Part, leading_figure
from sickbay.report.repeat import methods

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PHONE_INCHES = 4.3
_PHONE_SQUEEZE = 0.78  # of the leading figure, so that the answer begins on the first screen
_LONGEST_OPEN_TABLE = 14
_WARNINGS_AT_THE_TOP = 3
_WARNING_LABELS = {
    "poor-fit": "Poor fit",
    "not-converged": "Not converged",
    "unidentified": "Not fixed by the data",
    "implausible": "Check this",
    "few-cases": "Few cases",
    "skipped": "Left out",
}


@dataclass(frozen=True)
class Block:
    """A part as the page shows it."""

    heading: str
    text: str
    figures: Sequence[Figure]
    summary: Summary | None
    warnings: Sequence[tuple[str, str]]

    @property
    def folded(self) -> bool:
        return self.summary is not None and len(self.summary.rows) > _LONGEST_OPEN_TABLE


def render(template: str, **values: Any) -> str:
    """A template of this package, with every value escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sickbay.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(picture=_picture, **values)


def page(
    found: Findings,
    opening: Opening,
    parts: Sequence[Part],
    figures: Mapping[str, Figure],
    study: str,
    changes: Changes | None,
) -> str:
    """`figures` are those of all the parts, by file name."""
    leading, warnings = leading_figure(found), found.warnings
    sections: dict[str, list[Block]] = {name: [] for name in (*SECTIONS, APPENDIX)}
    said = set(warnings)
    for part in (part for part in parts if part.section):
        own = list(warnings[_WARNINGS_AT_THE_TOP:]) if part.section == TRUST else []
        # Warnings about the usual curves name their parameters, which the page does not.
        if isinstance(part.found, Result) and part.key != "fit":
            own += [each for each in part.found.warnings if each not in said]
        said.update(own)
        names = part.figures if part.shown is None else part.shown
        drawn = [figures[name] for name in names if name != leading]
        text, summary = with_spoken_dates(part.text), part.summary
        if summary and part.section != APPENDIX:
            summary = replace(summary, notes=[with_spoken_dates(note) for note in summary.notes])
        block = Block(part.heading, text, drawn, summary, _labelled(own))
        sections[part.section].append(block)
    appendix = sections.pop(APPENDIX)
    return render(
        "report.html",
        opening=opening,
        leading=figures.get(leading),
        warnings=_labelled(warnings[:_WARNINGS_AT_THE_TOP]),
        more_warnings=len(warnings[_WARNINGS_AT_THE_TOP:]),
        trust=TRUST,
        sections={name: blocks for name, blocks in sections.items() if blocks},
        appendix=appendix,
        methods=methods(found),
        study=study,
        changes=changes,
    )


def _labelled(warnings: Iterable[Notice]) -> list[tuple[str, str]]:
    return [
        (
            _WARNING_LABELS.get(w.code, w.code.replace("-", " ").capitalize()),
            with_spoken_dates(w.message),
        )
        for w in warnings
    ]


def _picture(figure: Figure, for_phones: bool = True, leads: bool = False) -> dict[str, str]:
    """Drawn again for phones, since the lettering of a wide figure shrinks past reading there."""
    wide = style.as_data_url(style.pictures(figure)["svg"])
    image = {"alt": str(figure.get_label()), "wide": wide, "narrow": ""}
    if for_phones:
        width, height = figure.get_size_inches()
        figure.set_size_inches(_PHONE_INCHES, height * (_PHONE_SQUEEZE if leads else 1))
        image["narrow"] = style.as_data_url(style.render(figure, "svg", unclipped=True))
        figure.set_size_inches(width, height)
    return image
