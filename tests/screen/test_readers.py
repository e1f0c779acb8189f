"""Who sees what: logins, languages, odd names and large sites."""

from playwright.sync_api import expect

from monitor.alarms.alarm import Subject
from tests.support.browser import PHONE, answer, button, chart, go_to, panel

VIEWS = ("Overview", "Tensioning", "Creep", "Tests", "History", "Alarms", "Devices")
OPERATORS_ONLY = ("Acknowledge", "Shelve", "Zero", "Re-seat a dial", "Start a test", "Add a note")
ODD = '<img src=x onerror=alert(1)><b>北/1</b> %{x} &amp; "#?'


def slip_alarm(service, anchor):
    subject = Subject("slip", anchor, 1)
    service.alarms.book.latch(subject, "critical", service.clock.now(), {"slip_mm": 1, "reason": ""})


def log_in(page, password):
    page.get_by_label("Password").fill(password)
    button(page, "Log in").tap()


def every_view(page):
    for view in VIEWS:
        go_to(page, view)
        expect(page.locator("[aria-current=page]")).to_have_text(view)
        expect(page.get_by_text("Loading…")).to_have_count(0)
        yield view


def test_a_login_on_a_phone_and_a_viewer_without_controls(bench, visit, monkeypatch):
    monkeypatch.setenv("ANCHORWATCH_OPERATOR_PASSWORD", "操作员的长密码 1")
    monkeypatch.setenv("ANCHORWATCH_VIEWER_PASSWORD", "only-looking")
    visit.tolerate("401")
    page = visit.open(f"{bench.serve()}/#/alarms", PHONE)
    slip_alarm(bench.service, "A")
    log_in(page, "a wrong one")
    expect(page.get_by_role("alert")).to_have_text("That password is wrong.")
    log_in(page, "only-looking")
    expect(panel(page, "open")).to_contain_text("Tendon 1 slipped")
    for view in every_view(page):
        assert not set(page.get_by_role("button").all_inner_texts()) & set(OPERATORS_ONLY), view
        assert page.evaluate("document.documentElement.scrollWidth") == 390, view

    button(page, "Log out").tap()
    log_in(page, "操作员的长密码 1")
    expect(button(page, "Acknowledge")).to_be_visible()
    page.context.clear_cookies()
    go_to(page, "Devices")
    expect(page.get_by_label("Password")).to_be_visible()


def test_odd_names_stay_text(bench, visit):
    rig = bench.specimen.rig(anchor=ODD, site=ODD, interval="400ms")
    rig = rig.replace("\ndial = ", f"\n'{ODD}' = ").replace('["dial"]', f"['{ODD}']")
    page = visit.open(bench.serve(rig), PHONE)
    slip_alarm(bench.service, ODD)
    button(page, "Acknowledge").click()
    answer(page, "Acknowledge", {"Your name": ODD, "Comment": f"=1+1\n{ODD}"})
    for view in every_view(page):
        expect(page.get_by_role("heading", level=1)).to_have_text(ODD)
        if view == "Alarms":
            expect(panel(page, "open")).to_contain_text(f"{ODD}: =1+1 {ODD}")
        if view == "History":
            expect(chart(page, "unit mm").locator(".legendtext").first).to_have_text(ODD)
        assert page.locator("img[src=x]").count() == 0, view
    go_to(page, "Overview")
    page.get_by_role("link", name=ODD).click()
    expect(panel(page, "load").locator("output")).to_have_text("309.9")


def test_chinese_and_dark_follow_the_browser_and_a_choice_is_kept(bench, visit):
    page = visit.open(bench.serve(), PHONE, locale="zh-CN", color_scheme="dark")
    slip_alarm(bench.service, "A")
    expect(page.locator("[data-banner=alarms]")).to_contain_text("1 号筋滑移 1.00 mm")
    expect(panel(page, "capacity")).to_contain_text("剩余承载力")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    button(page, "浅色或深色").tap()
    button(page, "EN").tap()
    expect(page.locator("[data-banner=alarms]")).to_contain_text("Tendon 1 slipped")
    page.reload()
    expect(panel(page, "capacity")).to_contain_text("Remaining capacity")
    expect(page.locator("html")).to_have_attribute("data-theme", "light")


def test_two_hundred_anchors_open_on_the_overview_with_the_worst_first(bench, visit):
    others = "".join(f'[anchors.M{number}]\nload = "load"\n' for number in range(1, 200))
    page = visit.open(bench.serve(bench.specimen.rig(others, interval="5s")))
    names = panel(page, "overview").locator("a.name")
    expect(names).to_have_count(200)
    slip_alarm(bench.service, "M137")
    expect(names.first).to_have_text("M137")
    button(page, "Needing attention").click()
    expect(names).to_have_text(["M137"])
    button(page, "All").click()
    page.get_by_role("searchbox").fill("m19")
    expect(names).to_have_text(["M19", *(f"M{number}" for number in range(190, 200))])
    names.first.click()
    expect(page.get_by_label("Anchor", exact=True)).to_have_value("M19")
    expect(panel(page, "load").locator("output")).to_have_text("309.9")
