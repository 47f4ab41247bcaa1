import pytest

from sickbay.core.phrases import with_spoken_dates


def test_dates_in_a_message_are_written_out():
    said = with_spoken_dates("From 2024-01-31 (line 2) to 2024-02-04.")
    assert said == "From 31 January 2024 (line 2) to 4 February 2024."


@pytest.mark.parametrize(
    "kept",
    [
        '"2024-01-31" is blank',
        "add --until 2024-01-31",
        "cases-2024-01-31",
        "2024-01-31.csv",
        "2024-13-45",
    ],
)
def test_the_users_text_flags_and_file_names_are_left(kept):
    assert with_spoken_dates(kept) == kept
