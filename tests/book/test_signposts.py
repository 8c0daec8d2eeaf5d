"""Reading times and the core route, on made-up chapters."""

import pytest
from livebook.contents import Page
from livebook.signposts import reading_minutes, with_signposts

TEN_MINUTES = "word " * 1500 + "\n"


def chapter(number, body="", core=False, **header):
    header["kernelspec"] = {}
    return Page(f"book/part/c{number}", "Part", number, header, f"# C{number}\n\n{body}", core)


@pytest.mark.parametrize(
    ("more", "minutes"),
    [
        ("", 10),
        (TEN_MINUTES, 20),
        (f"```{{admonition}} Read me\n{TEN_MINUTES}```\n", 20),
        ("$$ x $$\n\n" * 5, 15),
        ("```{code-cell}\nx = 1\n```\n" * 5, 15),
        ("```{code-cell}\n:tags: [remove-cell]\nx = 1\n```\n" * 5, 10),
        (f"```{{admonition}} Optional\n:class: dropdown\n{TEN_MINUTES}```\n", 10),
        (f"## More (optional)\n{TEN_MINUTES}## Key results\n{TEN_MINUTES}", 20),
        (f"## Exercises\n{TEN_MINUTES}", 10),
    ],
    ids=range(9),
)
def test_reading_time_counts_what_a_first_reading_needs(more, minutes):
    assert reading_minutes(chapter(1, TEN_MINUTES + more)) == minutes


def test_every_chapter_points_to_the_next_step_of_the_route():
    rows = "| 1\\. [C1](part/c1.md) | Why? |\n| 2\\. [C2](part/c2.md) | How? |\n"
    pages = [
        Page("book/welcome", "", None, {}, rows, False),
        chapter(1, core=True, code=["tembm/a.py"]),
        chapter(2, TEN_MINUTES),
        chapter(3, core=True),
        chapter(4),
    ]
    welcome, first, aside, last, after = (with_signposts(page, pages) for page in pages)
    assert welcome.splitlines() == [
        "| 1\\. [C1](part/c1.md)\xa0★ | Why? | 5 |",
        "| 2\\. [C2](part/c2.md) | How? | 10 |",
    ]
    assert "step 1 of 2 · About 5 minutes · Code: [`tembm/a.py`](../../tembm/a.py)" in first
    assert "Next on the core route:** chapter 3, [C3](c3.md)" in first
    assert "goes on with:** chapter 3, [C3](c3.md)" in aside
    assert "step 2 of 2" in last
    assert "ends here" in last
    assert "route" not in after
