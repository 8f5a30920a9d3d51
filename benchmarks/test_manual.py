"""The manual's tables are those of the run that is kept beside it."""

import manual


def test_the_page_shows_the_kept_run():
    assert manual.PAGE.read_text("utf-8") == manual.page()
