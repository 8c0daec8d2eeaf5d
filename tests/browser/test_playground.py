"""The site's playground: its numbers against the package's, and its controls in use."""

import io
import itertools
import re
from dataclasses import asdict
from pathlib import Path
from urllib.parse import urlencode

import chromium
import numpy as np
import pypdf
import pytest
from playwright.sync_api import expect
from scipy import stats

import tembm

SCRIPT = Path(__file__).resolve().parents[2] / "book/_static/telegraph.js"
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
BIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1, 1.5, 0.25)
EQUAL_TIMES = tembm.SmoothedTelegraph(0.3, 0.35, 0.5, 0.5, 1)
CORNERS = itertools.product([0.05], [0.95], [0.1, 10], [0.1, 10], [0.0316, 10])
MODELS = [BIMODAL, EQUAL_TIMES, *itertools.starmap(tembm.SmoothedTelegraph, CORNERS)]


@pytest.fixture
def run(page):
    """Return a function that evaluates JavaScript, with the script loaded and the given names."""
    page.add_script_tag(path=SCRIPT)

    def evaluate(expression, **names):
        return np.array(page.evaluate(f"({{{', '.join(names)}}}) => [...{expression}]", names))

    return evaluate


def test_formulas_are_the_package_s(run):
    lags = np.linspace(0, 10, 21).tolist()
    for model in MODELS:
        grid = (model.h1 + (model.h2 - model.h1) * np.linspace(1e-4, 1 - 1e-4, 41)).tolist()
        pdf = run("grid.map(h => Telegraph.pdf(model, h))", model=asdict(model), grid=grid)
        acvf = run("lags.map(lag => Telegraph.acvf(model, lag))", model=asdict(model), lags=lags)
        np.testing.assert_allclose(pdf, model.pdf(grid), rtol=1e-8, atol=1e-300)
        np.testing.assert_allclose(acvf, model.acvf(lags), rtol=1e-10)


def test_the_same_random_numbers_give_the_package_s_exponent(run):
    for seed, model in enumerate(MODELS):
        expected = model.sample(1001, dt=0.03, rng=seed)[0]
        # The package draws a uniform number for the state, one for the start, and then the stays.
        rng = np.random.default_rng(seed)
        upper = rng.random(2)[0] < model.rate12 / (model.rate12 + model.rate21)
        h = run(
            "Telegraph.follow(model, state, start, () => stays.shift(), 1001, 0.03).h",
            model=asdict(model),
            state=int(upper),
            start=expected[0],
            stays=rng.standard_exponential(500).tolist(),
        )
        np.testing.assert_allclose(h, expected, atol=1e-10)


def test_paths_start_from_the_stationary_law_of_their_state(run):
    model = tembm.SmoothedTelegraph(0, 1, 2, 3, 0.5)
    starts = run(
        "Array.from({length: 4000}, (_, i) => Telegraph.sample(model, i + 1, 1, 1).h[0])",
        model=asdict(model),
    )
    upper, lower = stats.beta(2, 1.5), stats.beta(1, 2.5)
    for values, law, other in [(starts[::2], upper, lower), (starts[1::2], lower, upper)]:
        assert stats.kstest(values, law.cdf).pvalue > 0.01
        assert stats.kstest(values, other.cdf).pvalue < 1e-9


def test_a_long_record_has_the_package_s_law_and_acvf(run):
    record = "Telegraph.sample(model, 1, 40000, 0.25).h"
    bars = run(f"Telegraph.histogram(model, {record}, 7)", model=asdict(BIMODAL))
    dots = run(f"Telegraph.sampleAcvf({record}, [0, 1, 2, 4, 8])", model=asdict(BIMODAL))
    other = tembm.SmoothedTelegraph(0.1, 0.8, 1, 1.5, 0.35)
    for model, agrees in [(BIMODAL, True), (other, False)]:
        shares = np.diff(model.distribution.cdf(np.linspace(0.1, 0.8, 8)))
        assert np.allclose(0.1 * bars, shares, atol=0.01) == agrees
        assert np.allclose(dots, model.acvf([0, 0.25, 0.5, 1, 2]), atol=0.002) == agrees


@pytest.fixture(scope="module")
def address(site):
    with chromium.serve(site) as served:
        yield f"{served}/book/playground.html"


def drawn(page, kind):
    """Return the pixels of a line, as a column for x and one for y."""
    points = page.locator(f".tembm-playground {kind}").get_attribute("points")
    return np.array([point.split(",") for point in points.split()], dtype=float)


def misfit(pixels, values):
    """Return the largest distance in pixels from `values`, on the axis that suits them best."""
    return np.abs(np.polyval(np.polyfit(values, pixels, 1), values) - pixels).max()


def readings(page):
    return [float(text) for text in page.locator(".tembm-playground output").all_inner_texts()]


@pytest.mark.book
def test_paths_are_the_package_s_in_every_landscape(page, address):
    page.goto(address)
    h = 0.5 + 0.45 * np.sin(np.linspace(0, 60, 1001))
    routes = page.evaluate(
        """h => {
            const data = JSON.parse(document.querySelector('.tembm-playground script').textContent);
            return data.landscapes.map(packed =>
                Telegraph.route(Telegraph.unpack(packed), data.exponents, h));
        }""",
        h.tolist(),
    )
    assert len(routes) > 1
    for seed, route in enumerate(routes):
        expected = tembm.simulate(h, n=1001, dt=0.01, method="spectral", rng=seed).x[0]
        # The smallest steps, at H = 0.95, are about 0.013.
        np.testing.assert_allclose(route, expected, atol=0.002)


@pytest.mark.book
def test_the_panels_draw_the_settings_of_the_address(page, address):
    model = tembm.SmoothedTelegraph(0.2, 0.9, 2, 3.5, 0.7)
    page.goto(f"{address}?{urlencode(asdict(model))}&path=3")
    assert readings(page) == list(asdict(model).values())
    h = np.array(page.evaluate("m => [...Telegraph.sample(m, 3, 1001, 0.01).h]", asdict(model)))
    x = tembm.simulate(h, n=1001, dt=0.01, method="spectral", rng=2).x[0]
    grid = 0.2 + 0.7 * np.sin(np.pi * (np.arange(200) + 0.5) / 400) ** 2
    lags = np.linspace(0, 10, 201)
    law, acvf = (drawn(page, f"svg:nth-child({panel}) > svg > .formula") for panel in (3, 4))
    assert misfit(drawn(page, ".exponent")[:, 1], h) < 0.1
    assert misfit(drawn(page, ".position")[:, 1], x) < 0.1
    assert max(misfit(law[:, 0], grid), misfit(law[:, 1], model.pdf(grid))) < 0.1
    assert misfit(acvf[:, 1], model.acvf(lags)) < 0.1 < 1 < misfit(acvf[:, 1], BIMODAL.acvf(lags))


@pytest.mark.book
def test_a_small_move_changes_the_picture_a_little_and_a_new_path_a_lot(page, address):
    page.goto(address)

    def change(action):
        before = drawn(page, ".exponent")
        action()
        return np.abs(drawn(page, ".exponent") - before)[:, 1].mean()

    for slider in page.locator(".tembm-playground input").all():
        assert 0 < change(lambda slider=slider: slider.press("ArrowRight")) < 10
    assert change(page.get_by_role("button", name="New path").click) > 20

    expect(page).to_have_url(re.compile(r"playground.html\?h1=0.11&.*path=2$"))
    shown = drawn(page, ".position")
    page.reload()
    np.testing.assert_array_equal(drawn(page, ".position"), shown)


@pytest.mark.book
def test_presets_give_the_paper_s_cases_and_the_four_shapes(page, address):
    page.goto(address)
    found = {}
    for name in ("Unimodal", "Bimodal", "Bell", "U", "Falling", "Rising"):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.locator(".presets [aria-pressed=true]")).to_have_text(name)
        found[name] = readings(page)
    assert found.pop("Unimodal") == [0.1, 0.8, 1, 1.5, 3]
    assert found.pop("Bimodal") == [0.1, 0.8, 1, 1.5, 0.25]
    piles = {name: (up * tau < 1, down * tau < 1) for name, (*_, up, down, tau) in found.items()}
    assert piles == {"Bell": (0, 0), "U": (1, 1), "Falling": (1, 0), "Rising": (0, 1)}


@pytest.mark.book
def test_no_corner_of_the_sliders_breaks_the_picture(page, address):
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda said: said.type != "error" or errors.append(said.text))
    page.goto(address)
    faults = page.evaluate(
        """() => Array.from({length: 32}, (_, corner) => corner).filter(corner => {
            const inputs = [...document.querySelectorAll('.tembm-playground input')];
            inputs.forEach((input, i) => {
                const end = corner >> i & 1 ? input.max : input.min;
                if (input.value === end) return;
                input.value = end;
                input.dispatchEvent(new Event('input'));
            });
            return /NaN|Infinity|undefined/.test(document.querySelector('.panels').innerHTML)
                || inputs[0].valueAsNumber >= inputs[1].valueAsNumber;
        })"""
    )
    assert faults == errors == []
    assert readings(page) == [0.9, 0.95, 10, 10, 10]


@pytest.mark.book
@pytest.mark.parametrize("query", ["tau=0", "tau=<b>x</b>", "h1=0.7&h2=0.2", "path=1.5", "rate12="])
def test_a_bad_address_is_named_and_set_aside(page, address, query):
    page.goto(f"{address}?{query}")
    expect(page.locator(".notice")).to_contain_text(query.rpartition("=")[2] or "rate12")
    assert readings(page) == list(asdict(BIMODAL).values())


@pytest.mark.book
def test_play_sweeps_a_parameter_until_it_is_paused(page, address):
    page.goto(address)
    button = page.get_by_role("button", name="Play delay")
    button.click()
    page.wait_for_function("document.querySelector('[name=tau]').valueAsNumber > -1.4")
    button.click()
    expect(button).to_have_attribute("aria-pressed", "false")
    paused = readings(page)
    page.wait_for_timeout(200)
    assert readings(page) == paused != list(asdict(BIMODAL).values())


@pytest.mark.book
def test_it_fits_a_phone_and_follows_a_finger(browser, address):
    with browser.new_context(**PHONE) as context:
        page = context.new_page()
        page.goto(address)
        page.get_by_role("slider", name="rate up").tap(position={"x": 2, "y": 16})
        assert readings(page)[2] < 0.15
        box = page.locator(".tembm-playground").bounding_box()
        assert box["x"] + box["width"] <= 390
        assert box["height"] < 700


@pytest.mark.book
def test_it_prints_its_setting_and_its_panels(page, address):
    page.goto(address)
    text = pypdf.PdfReader(io.BytesIO(page.pdf(format="A4"))).pages[0].extract_text()
    squeezed = re.sub(r"\s", "", text)
    assert "delayτ=0.25" in squeezed
    assert "Switchandexponent" in squeezed
    assert "Newpath" not in squeezed


@pytest.mark.book
def test_without_javascript_it_shows_its_first_setting(browser, address):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address)
        expect(page.locator(".tembm-playground img")).to_be_visible()
        expect(page.locator(".tembm-playground input").first).to_be_disabled()
