import shutil
from dataclasses import replace

import pytest
from helpers.build import scenario

import hetnet_des as hd
from hetnet_des.results.folders.run_folder import write_result


@pytest.fixture(scope="session")
def moving():
    """A run with handovers and late jobs."""
    mobility = {"model": "random_waypoint", "speed": "60 km/h"}
    return hd.simulate(scenario(users__count=12, periods=4, policy__name="po", mobility=mobility))


@pytest.fixture
def saved(tmp_path):
    """Saves a result, with some of its parts replaced, and gives the folder."""

    def save(result, **changes):
        write_result(tmp_path, replace(result, **changes))
        return tmp_path

    return save


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on PATH, so pages are not tested in a browser")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser):
    """Opens a page offline. It must raise no error, show no dialog and ask for no other file."""
    context, problems = browser.new_context(offline=True), []

    def open_page(path):
        page = context.new_page()
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda problem: problems.append(problem))
        page.on("request", lambda asked: asked.url == path.as_uri() or problems.append(asked.url))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_page
    context.close()
    assert not problems
