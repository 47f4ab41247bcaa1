"""What a line list adds to a report's opening, and the opening of a report that it leads."""

from __future__ import annotations

import re

from sickbay.assessment.assessment import Assessment
from sickbay.assessment.tables import MOST_KEY_FIGURES, KeyFigure
from sickbay.core.paragraphs import Paragraph
from sickbay.core.phrases import counted_share
from sickbay.core.wording import counted
from sickbay.investigation import sentences, wording
from sickbay.investigation.grouped_study import STUDY_FILE
from sickbay.investigation.result import Investigation
from sickbay.investigation.sentences import CAUSE, SEVERITY, VACCINE, WHEN, WHERE, WHO

LARGE, FAST, NEXT = "How large", "How fast", "What comes next"
HELP, TRUST = "What would help", "How far to trust it"
_ONE_EVENT = "Where it came from"
_SEEK_THE_SOURCE = re.compile(r"^Find the source[^.]*\. ?")


def paragraphs(
    found: Investigation, assessed: Assessment | None, modelled: dict[str, Paragraph]
) -> dict[str, Paragraph]:
    """`modelled` are the assessment's own. What stands last is the first to be left out."""
    said = {key: Paragraph.of(*each) for key, each in sentences.by_question(found).items()}
    if assessed is None:
        return _alone(found, said)
    if found.source is None:
        return _beside(found, said, modelled)
    kept = {key: each for key, each in modelled.items() if key not in (_ONE_EVENT, LARGE)}
    outcome = assessed.outcome
    kept[HELP] = Paragraph.of(_what_to_do(found), _SEEK_THE_SOURCE.sub("", kept[HELP].full))
    if not (outcome.source.is_likely or found.is_brief):
        caution = f"The model takes cases from {found.source.name} for spread, so it runs high."
        kept[TRUST] = Paragraph.of(caution, kept[TRUST].full)
    elif found.is_brief:  # too soon for any case to have infected another
        kept[FAST] = _pace(found, said)
    if found.incubation and found.incubation.is_unexpected:
        doubt = "The incubation period does not suit the disease given, so doubt the forecast."
        kept[TRUST] = Paragraph.of(doubt, kept[TRUST].full)
    return {CAUSE: said[CAUSE], LARGE: said[WHO], HELP: kept[HELP]} | kept


def _beside(
    found: Investigation, said: dict[str, Paragraph], modelled: dict[str, Paragraph]
) -> dict[str, Paragraph]:
    """The model's answer, and after it whatever stands out in the line list."""
    own = {}
    if found.exposures and found.exposures[0].stands_out:
        own[CAUSE] = said[CAUSE]
    spreads = [each for each in found.spread if each.matters and not each.rests_on_sizes]
    if main := max(spreads, key=lambda each: each.share_within.lower or 0, default=None):
        share, name = wording.percents(main.share_within), wording.spoken(main.column)
        own[WHERE] = Paragraph.of(f"About {share} was caught within the same {name}.")
    if contrasts := sentences.contrasts(found):
        # The group that was hit hardest is the best lead to a single event.
        who = {WHO: Paragraph.of(*contrasts)}
        own = who | own if _ONE_EVENT in modelled else own | who
    if (effect := found.vaccine_effectiveness) and (effect.lower or 0) > 0:
        own["The vaccine"] = Paragraph.of(f"It is {wording.percents(effect)} effective here.")
    return modelled | own


def _alone(found: Investigation, said: dict[str, Paragraph]) -> dict[str, Paragraph]:
    own = {
        LARGE: said[WHO],
        FAST: _pace(found, said),
        HELP: Paragraph.of(_what_to_do(found)),
        NEXT: _next(found),
        TRUST: _trust(found),
    }
    first = [CAUSE, *own] if found.source else [LARGE, CAUSE]
    every = said | own
    return {key: every[key] for key in (*first, WHERE, VACCINE, SEVERITY, *own) if key in every}


def _pace(found: Investigation, said: dict[str, Paragraph]) -> Paragraph:
    if WHEN not in said:
        return Paragraph.of("The file has no onsets to show that.")
    when = sentences.by_question(found)[WHEN]
    return Paragraph(when[-1], " ".join(when))


def _what_to_do(found: Investigation) -> str:
    if found.source:
        return (
            f"Stop exposure to {found.source.name}, find out how it was contaminated, and test "
            "it and the cases."
        )
    if found.exposures:
        return "Look for an exposure that was not asked about, or that nearly everyone had."
    if found.is_brief:
        return "Find the source: add a column for each thing that the ill and the well ate or did."
    return "That needs each case's onset, and the disease (--disease)."


def _next(found: Investigation) -> Paragraph:
    if found.curve is None:
        return Paragraph.of("No forecast is possible without onsets.")
    bars = found.curve.counts.sum(axis=1)
    return Paragraph.of(
        "Few more cases, unless the exposure goes on or the illness spreads."
        if bars[-1] <= bars.max() / 3
        else "Onsets had not tailed off by the last in the file, so more may come.",
        "For a forecast, name the disease (--disease).",
    )


def _trust(found: Investigation) -> Paragraph:
    if found.source is None:
        return Paragraph.of("It rests on the file as recorded, and says nothing of the course.")
    tested = sum(each.p is not None for each in found.exposures)
    among = f"It stands out from chance among the {tested} exposures tested." if tested > 1 else ""
    blank = found.source.unanswered
    return Paragraph.of(
        "The link is statistical, and needs confirming.",
        among,
        f"It leaves out {counted(blank, 'row')} with no answer." if blank else "",
    )


def key_figures(found: Investigation, modelled: list[KeyFigure]) -> list[KeyFigure]:
    """Where the line list leads. Of the model's figures, only those about what is to come stay."""
    rate = found.attack_rate
    among = f"{counted_share(rate.estimate)} of {found.people:,} people" if rate else ""
    figures = [("Cases", f"{found.cases:,}", among)]
    if source := found.source:
        cases = source.exposed_cases + source.unexposed_cases
        had = f"{source.exposed_cases:,} of {counted(cases, 'case')} had it"
        figures.append(("Likeliest source", source.name, had))
        measure = "Risk ratio" if source.risk_ratio else "Odds ratio"
        figures.append((measure, *_parted(wording.ratio(source.ratio))))
    if times := found.incubation:
        figures.append(("Median incubation", *_parted(sentences.incubation_period(times))))
    figures += [each for each in modelled if each[0] == "More cases"]
    if found.vaccine_effectiveness:
        effect = wording.percents(found.vaccine_effectiveness)
        figures.append(("Vaccine effectiveness", *_parted(effect)))
    for home in found.households[:1]:
        attack = wording.percents(home.secondary_attack_rate)
        figures.append(("Secondary attack rate", *_parted(attack)))
    if found.offspring:
        figures.append(("Dispersion k", *_parted(wording.ratio(found.offspring.k))))
    if source and source.risk_ratio and len(figures) < MOST_KEY_FIGURES - 1:
        had = counted_share(source.exposed_cases / source.exposed)
        others = counted_share(source.unexposed_cases / source.unexposed)
        figures.append(("Ill, of those who had it", had, f"{others} of the others"))
    return figures[:MOST_KEY_FIGURES]


def _parted(text: str) -> tuple[str, str]:
    value, _, ends = text.partition(" (")
    return value, ends.removesuffix(")")


def grouped_study(found: Investigation) -> str:
    if found.study is None:
        return ""
    return (
        f"{STUDY_FILE}, in this report's folder, has the groups by "
        f"{wording.spoken(found.study.spread.column)} with their fitted rates. To compare keeping "
        f"them apart with isolating cases, run: sickbay whatif {STUDY_FILE}"
    )
