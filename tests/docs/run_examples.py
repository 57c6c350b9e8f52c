"""Every example in the README and the docs. They take minutes, so they need `make test-docs`."""

import pytest

from tests.helpers.shared import ROOT

from .examples import PAGES, run_page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples(page, tmp_path):
    if left_out := run_page(page, tmp_path):
        places = ", ".join(block.place for block in left_out)
        pytest.skip(f"the rest passed, but the published networks are absent for {places}")
