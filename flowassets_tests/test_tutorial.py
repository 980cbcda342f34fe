"""The tutorials' commands run, and print the tables that they show."""

import io
import re
import shlex

import pandas as pd
import pytest

from flowassets_tests import manual


@pytest.mark.slow
@pytest.mark.parametrize("page", ["tutorial.md", "tutorial-pathway.md"])
def test_a_tutorial_prints_what_it_shows(page, tmp_path):
    manual.save_files(page, tmp_path)
    compared = 0
    for language, text in manual.blocks(page):
        if language == "sh":
            for program, *arguments in map(shlex.split, re.split(r"\n(?=\S)", text)):
                module = [] if program == "python" else ["-m", program]
                printed = manual.python(*module, *arguments, cwd=tmp_path).stdout
        elif language == "csv":
            actual, shown = (pd.read_csv(io.StringIO(table)) for table in (printed, text))
            pd.testing.assert_frame_equal(actual, shown, check_exact=False, rtol=0.002, atol=1)
            compared += 1
    assert compared == 2
