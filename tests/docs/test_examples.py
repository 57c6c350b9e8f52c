"""The runner of the docs' examples notices what is wrong with a page."""

import pytest

from .examples import PAGES, blocks, run_page


def run(text, folder):
    (folder / "page.md").write_text(text)
    return run_page(folder / "page.md", folder)


def test_every_page_keeps_to_the_convention():
    assert sum(len(blocks(page)) for page in PAGES) > len(PAGES)


def test_blocks_share_a_folder_and_run_in_order(tmp_path):
    page = (
        "<!-- file: n -->\n```text\n6\n```\n<!-- file: n -->\n```text\n7\n```\n"
        "- In a list:\n\n  ```sh\n  test -f examples/links.csv\n  mv n m\n  ```\n\n"
        "<!-- not run: it fails -->\n```sh\nfalse\n```\n"
        "```python\nprint('read', open('m').read().split(), 'today')\n```\n"
        "<!-- output -->\n```text\nread ['6', '7'] ...\n```\n"
    )
    assert run(page, tmp_path) == []
    assert (tmp_path / "m").read_text() == "6\n7\n"


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ("text\n\n```sh\nfalse\ntrue\n```\n", "page.md:3: exit status 1"),
        ("```sh\nfalse | cat\n```\n", "exit status 1"),
        ("```python\n1 / 0\n```\n", "ZeroDivisionError"),
        ("```sh\necho 12\n```\n<!-- output -->\n```text\n13...\n```\n", "the output was\n12"),
        ("<!-- terminals -->\n```sh\nfalse\ntrue\n```\n", "nothing listens after 'false'"),
        ("<!-- file: results.csv -->\n```csv\nerror\nno route\n```\n", "failed: no route"),
        ("```bash\ntrue\n```\n", "fence the block"),
        ("text\n\n    make demo\n", "so that it runs"),
        ("```text\nfastjrra --help\n```\n", "so that it runs"),
        ("<!-- not run -->\n```sh\ntrue\n```\n", "unknown mark"),
    ],
)
def test_a_faulty_page_fails(page, message, tmp_path):
    with pytest.raises((AssertionError, ValueError), match=message):
        run(page, tmp_path)
