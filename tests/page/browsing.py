"""Steps that the page's tests share."""

import csv
import re
from urllib.parse import urlencode

from playwright.sync_api import expect

BROKEN = re.compile(r"NaN|undefined|\bnull\b|Infinity|\[object|cannot be shown")


def visit(page, worker, view, name):
    page.goto(f"{worker.url}/#/{view}?{urlencode({'name': name})}")
    expect(page.locator("h1")).to_have_text(name)


def assert_sound(page):
    """Nothing is garbled, the page is no wider than its window, and no name is cut off."""
    shown = re.sub(r'data-key="[^"]*"', "", page.locator("main").inner_html())
    assert BROKEN.findall(shown) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    cut = (
        "names => names.filter(name => name.scrollWidth > name.clientWidth + 1).map(name => name.textContent)"
    )
    assert page.locator(".name").evaluate_all(cut) == []


def card(page, title):
    return page.locator(f'[data-card="{title}"]')


def press(within, name):
    """Presses a button by keyboard, so that the tests show that it can be."""
    within.get_by_role("button", name=name).first.press("Enter")


def downloaded(page, table):
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Download CSV: {table}", exact=True).click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def tile(page, label):
    return page.locator(f'[data-tile="{label}"] .figure')


def finish(page, action, *effects):
    """Submits the open dialog, checks what it says of the advice, and closes it."""
    dialog = page.get_by_role("dialog")
    press(dialog, action)
    for effect in ("Saved.", *effects):
        expect(dialog).to_contain_text(effect)
    page.keyboard.press("Enter")
    expect(dialog).to_have_count(0)
