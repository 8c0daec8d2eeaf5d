"""Visit every page of the built site, served under a sub-path as on GitHub Pages."""

from urllib.parse import unquote, urldefrag, urljoin

import chromium
import pytest
from bs4 import BeautifulSoup
from livebook.contents import read_pages
from playwright.sync_api import expect

pytestmark = pytest.mark.book

PAGES = [page.docname for page in read_pages()]
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def base(site):
    with chromium.serve(site.parent) as address:
        yield f"{address}/{site.name}/"


def watch(page, base):
    """Collect script errors, failed requests and requests that leave the site."""
    problems = []

    def request(sent):
        if not sent.url.startswith((base, "data:", "blob:")):
            problems.append(f"outside request: {sent.url}")

    page.on("request", request)
    page.on("response", lambda got: got.status < 400 or problems.append(f"missing: {got.url}"))
    page.on("pageerror", lambda error: problems.append(f"script error: {error}"))
    page.on("console", lambda said: said.type != "error" or problems.append(said.text))
    return problems


def stray_markup(page):
    """Find TeX or MyST that reached the prose as text."""
    return page.evaluate(
        r"""() => {
            const main = document.querySelector('main').cloneNode(true);
            // The last two hold the signatures and argument names of the API, which are Python.
            main.querySelectorAll('.math, pre, code, script, .sig, .field-list strong')
                .forEach(e => e.remove());
            return main.textContent.match(/.{0,20}(\$|\\[a-z]{2,}|`|\*\*).{0,20}/g) ?? [];
        }"""
    )


def clipped_formulas(page):
    """Find formulas wider than their box that do not say so, or cannot be scrolled to both ends."""
    return page.evaluate(
        """() => [...document.querySelectorAll('.math mjx-math')].filter(math => {
            const box = math.closest('.math');
            const view = box.matches('div') ? math.parentElement : box;
            if (math.offsetWidth <= view.clientWidth + 1) return false;
            const beyond = (side, scroll) => {
                view.scrollLeft = scroll;
                return math.getBoundingClientRect()[side] - view.getBoundingClientRect()[side];
            };
            return !box.matches('.scrolls') || getComputedStyle(view).overflowX !== 'auto'
                || beyond('left', 0) < -1 || beyond('right', 1e6) > 1;
        }).map(math => math.closest('.math').textContent.slice(0, 60))"""
    )


def check_sliders(page):
    for box in page.locator(".tembm-explore").all():
        for slider in box.locator("input").all():
            assert slider.get_attribute("aria-label")
            seen = set()
            for key in ("Home", "End"):
                slider.press(key)
                value = slider.locator("+ output").text_content()
                assert slider.get_attribute("aria-valuetext") == value
                seen.add((box.locator("img").get_attribute("src"), value))
            assert len({picture for picture, _ in seen}) == len({value for _, value in seen}) == 2


def check_on_a_phone(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert clipped_formulas(page) == []
    link = page.locator(".bd-docs-nav a", has_text="Notation")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").tap()
    expect(page.locator(".bd-docs-nav a").first).to_be_in_viewport()


@pytest.mark.parametrize("name", [*PAGES, "search", "genindex"])
def test_page_on_a_wide_screen_and_then_on_a_phone(browser, base, name):
    # One visit serves both, since typesetting the formulas takes most of the time.
    with browser.new_context(viewport={"width": 1400, "height": 900}, has_touch=True) as context:
        page = context.new_page()
        problems = watch(page, base)
        chromium.visit(page, f"{base}{name}.html")
        assert chromium.broken_maths(page) == []
        assert stray_markup(page) == []
        assert chromium.weight(page) <= 2_500_000
        check_sliders(page)
        page.wait_for_function("[...document.images].every(image => image.naturalWidth > 0)")
        chromium.unfold(page)
        assert chromium.overflowing_equations(page) == []
        if name in PAGES:
            page.set_viewport_size(PHONE["viewport"])
            # The marks on wide formulas follow a change of size by one frame.
            for _ in range(3):
                page.evaluate("new Promise(requestAnimationFrame)")
            check_on_a_phone(page)
        assert problems == []


def test_page_that_is_opened_on_a_phone(browser, base):
    with browser.new_context(**PHONE) as context:
        page = context.new_page()
        chromium.visit(page, f"{base}book/models/beta.html")
        chromium.unfold(page)
        check_on_a_phone(page)


def test_the_checks_notice_a_broken_page(page, base):
    problems = watch(page, base)
    chromium.visit(page, f"{base}book/appendix/notation.html")
    page.evaluate(
        r"""async () => {
            document.querySelector('article').insertAdjacentHTML('beforeend',
                `<p>$x$</p><img src="/elsewhere.png"><span class="math">\\(\\nosuch\\)</span>
                <div class="math" id="long">\\[${'x+'.repeat(200)}x\\]</div>`);
            await MathJax.typesetPromise();
            setTimeout(() => { throw new Error('planted') });
        }"""
    )
    page.wait_for_timeout(500)
    assert len(chromium.broken_maths(page)) == len(stray_markup(page)) == 1
    assert chromium.overflowing_equations(page) == ["long"]
    assert len(clipped_formulas(page)) == 1
    assert {"outside request", "missing", "script error"} <= {p.split(":")[0] for p in problems}


def test_no_internal_link_is_broken(site):
    files = [site / f"{name}.html" for name in (*PAGES, "index", "search", "genindex")]
    soups = {file: BeautifulSoup(file.read_text("utf-8"), "html.parser") for file in files}
    anchors = {file: {tag["id"] for tag in soup.select("[id]")} for file, soup in soups.items()}
    broken = []
    for file, soup in soups.items():
        for link in soup.select("a[href]"):
            url, anchor = urldefrag(urljoin(f"file:///site/{file.relative_to(site)}", link["href"]))
            if url.startswith("file:"):
                target = site / unquote(url).removeprefix("file:///site/")
                if not target.is_file() or (anchor and unquote(anchor) not in anchors[target]):
                    broken.append(f"{file.name}: {link['href']}")
    assert broken == []


def first_slider(page, base):
    # The front page redirects to the Welcome chapter.
    page.goto(base)
    page.wait_for_url("**/welcome.html")
    box = page.locator(".tembm-explore").first
    slider, image = box.locator("input").first, box.locator("img")
    slider.scroll_into_view_if_needed()
    return slider, image, image.get_attribute("src")


def test_slider_follows_the_mouse(page, base):
    slider, image, before = first_slider(page, base)
    slider.hover()
    page.mouse.down()
    page.mouse.move(0, 400, steps=5)
    expect(slider).to_have_value("0")
    expect(image).not_to_have_attribute("src", before)


def test_slider_follows_a_finger(browser, base):
    with browser.new_context(**PHONE) as context:
        slider, image, before = first_slider(context.new_page(), base)
        slider.tap(position={"x": 3, "y": 18})
        expect(image).not_to_have_attribute("src", before)


def test_arrow_keys_move_the_slider_and_do_not_turn_the_page(page, base):
    slider, image, before = first_slider(page, base)
    slider.press("ArrowRight")
    expect(image).not_to_have_attribute("src", before)
    slider.press("ArrowLeft")
    expect(image).to_have_attribute("src", before)
    assert page.url.endswith("welcome.html")


def test_default_frame_shows_without_javascript(browser, base):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{base}book/welcome.html")
        expect(page.locator(".tembm-explore img").first).to_be_visible()
        expect(page.locator(".tembm-explore input").first).to_be_disabled()


def test_search_finds_a_chapter(page, base):
    page.goto(f"{base}search.html?q=telegraph")
    expect(page.locator("#search-results a", has_text="smoothed telegraph").first).to_be_visible()


def test_search_results_show_no_tex_and_the_icon_covers_no_letter(page, base):
    page.goto(f"{base}search.html?q=antipersistent")
    results = page.locator("#search-results")
    # The results come one by one, and each fetches its summary.
    expect(results).to_contain_text("Search finished", timeout=30_000)
    expect(results.locator("li:not(:has(p.context))")).to_have_count(0, timeout=30_000)
    expect(results.locator("mjx-container").first).to_be_visible(timeout=30_000)
    expect(results).not_to_contain_text("\\(", timeout=30_000)
    assert chromium.broken_maths(page) == []
    icon = page.locator(".bd-search:visible .fa-magnifying-glass").bounding_box()
    field = page.locator(".bd-search:visible input").bounding_box()
    assert icon["x"] + icon["width"] <= field["x"]


def test_play_sweeps_the_frames_once(page, base):
    page.clock.install()
    slider, image, before = first_slider(page, base)
    button = page.locator(".tembm-explore .tembm-play").first
    button.click()
    assert int(slider.input_value()) < int(slider.get_attribute("max"))
    page.clock.run_for(6000)
    expect(slider).to_have_value(slider.get_attribute("max"))
    expect(button).to_have_attribute("aria-pressed", "false")
    expect(image).not_to_have_attribute("src", before)


@pytest.mark.parametrize("device", [{"viewport": {"width": 1366, "height": 768}}, PHONE])
def test_first_screen_has_the_title_and_a_track_that_draws_itself(browser, base, device):
    with browser.new_context(**device) as context:
        page = context.new_page()
        page.goto(f"{base}book/welcome.html")
        for part in (".book-title", ".book-title + p", ".tembm-track svg"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        ahead = page.locator(".tembm-track .ahead")
        at_first = ahead.count()
        page.wait_for_function("n => document.querySelectorAll('.ahead').length < n", arg=at_first)
        page.get_by_role("button", name="Play the track").click()
        paused = ahead.count()
        page.wait_for_timeout(200)
        assert ahead.count() == paused


def test_with_reduced_motion_the_track_is_whole_and_waits_to_be_played(page, base):
    page.emulate_media(reduced_motion="reduce")
    page.goto(f"{base}book/welcome.html")
    expect(page.locator("[aria-pressed=true]")).to_have_count(0)
    assert page.locator(".tembm-track .ahead").count() == 0
    page.get_by_role("button", name="Play the track").click()
    expect(page.locator(".tembm-track .ahead").last).to_be_attached()


def test_a_chapter_shows_the_core_route_and_leads_to_its_code(page, base):
    page.goto(f"{base}book/models/telegraph.html")
    marked = page.locator(".bd-docs-nav a[data-route]").evaluate_all("all => all.map(a => a.href)")
    route = [f"{base}{chapter.docname}.html" for chapter in read_pages() if chapter.core]
    assert [urldefrag(url).url for url in marked] == route
    expect(page.locator(".signpost").last.get_by_role("link")).to_have_text("The beta law")
    page.get_by_role("link", name="tembm/model/telegraph.py").click()
    expect(page.locator("article pre")).to_contain_text("class SmoothedTelegraph")
