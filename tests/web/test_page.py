"""The page in headless Chromium, as an order manager uses it."""

import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.desk.test_groups import APART, boxed, floor_and_decor
from tests.support.events import LATER, SOON, classified, committed, json_lines
from tests.support.processes import require, running
from tests.web.plant import CUSTOMER, LOT, PRODUCT, SCRIPT, SITE, with_a_lot

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    require("chromium")
    flags = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def page(browser):
    """It fails the test on a script error, a dialog, or anything that the policy blocks."""
    troubles = []
    with browser.new_context() as context:
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: (troubles.append(dialog), dialog.dismiss()))
        page.on("console", lambda line: "Policy" in line.text and troubles.append(line.text))
        yield page
    assert not troubles


def link(page, name):
    return page.get_by_role("link", name=name, exact=True).first


def test_an_order_at_risk_leads_to_its_product_and_to_who_holds_it(page, daemon):
    policy = page.goto(daemon.url).headers["content-security-policy"]
    assert policy.startswith("default-src 'none'") and "unsafe" not in policy
    expect(page.locator("h1")).to_have_text("1 urgent order at risk")
    expect(page.locator("#at-risk")).to_contain_text("No sublot large enough")
    expect(page.locator("#at-risk")).to_contain_text(CUSTOMER)
    expect(page.locator("#months")).to_contain_text("Mar 2027")

    link(page, SCRIPT).click()
    expect(page.locator("h1")).to_contain_text(f"Order {SCRIPT}")
    expect(page.locator("#why")).to_contain_text(f"Classify 10 of {PRODUCT}, tone A.")

    link(page, PRODUCT).click()
    expect(page.locator("h1")).to_have_text(f"Product {PRODUCT}")
    sublot, holder = (rect.bounding_box() for rect in page.locator(".bar rect").all()[:2])
    assert holder["width"] / sublot["width"] == pytest.approx(55 / 60, abs=0.01)

    page.locator(".bar a rect").click()
    expect(page.locator("h1")).to_have_text("Order .. Served")


def test_search_finds_orders_and_products_of_the_chosen_site(page, daemon):
    def search(text):
        page.get_by_role("searchbox").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text(f"Results for “{text}”")

    page.goto(daemon.url)
    search("<script>")
    expect(page.locator("#orders tbody tr")).to_contain_text([SCRIPT])
    search('"onix')
    expect(page.locator("#products")).to_contain_text(PRODUCT)
    link(page, SITE).click()
    expect(page).to_have_title(f"{SITE} · relot")
    search("else")
    expect(page.locator("#orders tbody tr")).to_contain_text(["elsewhere"])


def test_the_form_names_a_mistake_and_then_tells_the_price_of_a_promise(page, daemon):
    page.goto(f"{daemon.url}/what-if")
    order = page.locator("#new-order")
    order.get_by_label("Due date").fill("2027-01-05")
    order.get_by_label("Product").fill("P")
    order.get_by_label("Quantity").fill("10")
    page.get_by_role("button", name="Add a line").click()
    order.get_by_label("Product").last.fill(PRODUCT)
    order.get_by_label("Quantity").last.fill("many")
    page.get_by_role("button", name="Try it").click()
    expect(page.get_by_role("alert")).to_contain_text("New order, line 2, quantity: is not a")

    order.get_by_label("Quantity").last.fill("2.5")
    page.get_by_role("button", name="Try it").click()
    expect(page.locator(".verdict")).to_contain_text("Yes, at a price")
    expect(page.locator("#lost tbody tr")).to_contain_text(["later"])


def test_a_mend_can_be_tried_from_the_order(page, daemon):
    page.goto(f"{daemon.url}/order?{urlencode({'order': SCRIPT})}")
    page.get_by_role("button", name="What if it is mended?").click()

    expect(page.locator("#gained tbody tr")).to_contain_text([SCRIPT])
    expect(page.locator("#lost tbody tr")).to_contain_text([SCRIPT])  # as whom it made room for


def test_an_expected_order_leads_to_the_lot_that_it_waits_for(page, daemon):
    daemon.post(*with_a_lot("lots"))
    page.goto(f"{daemon.url}/?site=lots")
    expect(page.locator("#expected")).to_contain_text(f"lot {LOT}, expected by 2027-01-06.")

    link(page, "in time").click()
    expect(page.locator("#lines")).to_contain_text(f"Lot {LOT}")
    link(page, "P").click()
    link(page, "200 to come in 1 planned lot").click()
    expect(page.locator("#lot-1 h2")).to_have_text(f"Lot {LOT}")
    expect(page.locator("#lot-1 tbody tr")).to_contain_text(["in time"])


def test_an_offer_can_be_tried_from_the_order(page, daemon):
    daemon.post(*with_a_lot("offers"))
    page.goto(f"{daemon.url}/?site=offers")
    link(page, "What you can offer").click()
    offer = page.locator(".offers li").first
    expect(offer).to_contain_text("Move it to 2027-01-06")

    offer.get_by_role("button", name="Try it").click()
    expect(page.locator(".verdict")).to_contain_text(f"Yes: too soon would be covered by lot {LOT}")


def test_the_firing_list_says_how_much_to_make_and_by_when(page, daemon):
    page.goto(daemon.url)
    link(page, "Firing list").click()

    expect(page.locator("h1")).to_have_text("1 product to fire")
    cells = page.locator("#firing tbody td")
    expect(cells).to_have_text([PRODUCT, "140", "8 Jan 2027", "1", "1", "500", "0"])


def test_no_view_is_wider_than_a_phone(page, daemon):
    page.set_viewport_size({"width": 360, "height": 700})
    codes = urlencode({"order": SCRIPT, "product": PRODUCT})
    for view in "", "order", "product", "search", "firing", "what-if":
        assert page.goto(f"{daemon.url}/{view}?{codes}").ok
        assert page.evaluate("document.documentElement.scrollWidth") == 360, view


def test_a_signed_in_page_follows_the_daemon_and_says_when_it_is_gone(page, tmp_path):
    with running(tmp_path, env={"RELOT_API_TOKEN": "s3cret"}) as server:
        assert server.request("/")[0] == 401
        page.goto(server.url.replace("//", "//desk:s3cret@"))
        expect(page.locator("h1")).to_have_text("No orders or stock yet")
        events = [
            classified("P/A", 5),
            committed("later", LATER, ("P", 5)),
            committed("rush", SOON, ("P", 5)),
        ]
        server.request("/v1/events", json_lines(events), {"Authorization": "Bearer s3cret"})
        expect(page.locator("#decisions li").first).to_contain_text("Displaced later")

        link(page, "later").click()
        expect(page.locator("#history li").first).to_contain_text("To make room for rush")
        expect(page.get_by_role("status")).to_be_hidden()
    expect(page.get_by_role("status")).to_contain_text("does not answer")


def test_a_floor_and_its_decor_show_their_calibers_and_their_boxes(page, daemon):
    events = [boxed("floor", "1.25"), *APART, floor_and_decor()]
    daemon.post(*(each | {"data": each["data"] | {"site": "trade"}} for each in events))
    page.goto(f"{daemon.url}/order?site=trade&order=X")
    expect(page.locator("#why .match .chosen td")).to_have_text(
        ["05", "floor (line 1)", "6 of decor (line 2)"]
    )
    expect(page.locator("#lines")).to_contain_text("80 boxes (1 pallet + 32)")
    expect(page.locator("#group-1")).to_contain_text("No caliber is chosen yet.")
    link(page, "Firing list").click()
    expect(page.locator("#firing")).to_contain_text("in caliber 05 to match floor")

    page.goto(f"{daemon.url}/what-if?site=trade")
    page.locator("#add-line").click()
    page.locator("[name=due_date]").fill("2027-06-01")
    for number, (product, quantity) in enumerate([("floor", "80"), ("decor", "10")]):
        for name, value in ("product", product), ("quantity", quantity), ("same_caliber", "c"):
            page.locator(f"#new-order [name={name}]").nth(number).fill(value)
    page.get_by_role("button", name="Try it").click()
    expect(page.locator(".verdict.no")).to_contain_text("No match")

    daemon.post(classified("decor/A/05", 6, site="trade"))
    page.goto(f"{daemon.url}/order?site=trade&order=X")
    expect(page.locator("#group-1")).to_contain_text("Caliber 05 is chosen.")
    link(page, "floor").click()
    expect(page.locator("#sublots")).to_contain_text("Free: 56 boxes (1 pallet + 8)")
