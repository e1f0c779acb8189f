"""The demos as a technician sees them."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.support.browser import answer, button, go_to, panel
from tests.support.command import Running

# Short, so that few charts are in sight and the browser leaves the processor to the demo.
LAPTOP = {"viewport": {"width": 1280, "height": 520}}

KEEP_WHAT_IS_SHOWN = """() => {
  window.shown = [];
  const text = (selector) => document.querySelector(selector)?.textContent;
  const keep = () => shown.push({
    eta: text("[data-panel=eta] output"),
    remaining: text("[data-panel=capacity] output"),
    ninth: text("[data-tendon='9']"),
  });
  new MutationObserver(keep).observe(document.body, { subtree: true, characterData: true, childList: true });
}"""


def test_the_tension_demo_shows_capacity_running_out_and_the_slip_on_tendon_9(screens):
    with Running("demo", "--speed", 50) as demo:
        page = screens.open(demo.url, LAPTOP)
        page.evaluate(KEEP_WHAT_IS_SHOWN)
        expect(page.get_by_text("Simulated data")).to_be_visible()
        expect(page.locator("[data-tendon]")).to_have_count(9)
        expect(page.locator("[data-tendon='9']")).to_contain_text("Pulled out", timeout=60_000)

        shown = page.evaluate("shown")
        before = [moment for moment in shown if moment["ninth"] and "Pulled out" not in moment["ninth"]]
        etas = {float(moment["eta"]) for moment in before if moment["eta"] != "—"}
        assert len(etas) > 5 and min(etas) < 0.25 and max(etas) > 0.35
        remaining = [float(m["remaining"].replace("−", "-")) for m in before if m["remaining"] != "—"]
        assert max(remaining) > 150 and min(remaining) < 40
        expect(panel(page, "events")).to_contain_text(re.compile(r"Slip\s*Tendon 9 · [\d.]+\smm"))
        expect(page.locator("[data-banner=alarms]")).to_contain_text("Tendon 9")

        for name, titles in {
            "load-time": ["Time (Asia/Shanghai)", "Load (kN)"],
            "load-strain": ["Strain (µε)", "Load (kN)"],
        }.items():
            panel(page, name).scroll_into_view_if_needed()
            expect(panel(page, name).locator(".xtitle, .ytitle")).to_have_text(titles)
        expect(panel(page, "load-strain").locator(".textpoint", has_text="9").first).to_be_attached()
        page.close()


def start_test(page, procedure, parameters):
    expect(panel(page, "load").locator("output")).not_to_have_text("—")
    button(page, "Zero").click()
    answer(page, "Zero", {"Your name": "Li Wei"})
    button(page, "Start a test").click()
    page.get_by_label("Procedure").select_option(procedure)
    answer(page, "Continue", {"Specimen": "试件 7", **parameters})
    answer(page, "Start the test")


def end_test(page, demo):
    """The test as the service holds it, once the screen has led to its report."""
    expect(panel(page, "test")).to_contain_text("There are no more steps.", timeout=90_000)
    button(page, "End the test").click()
    expect(page.get_by_role("dialog")).to_contain_text("cannot be continued")
    answer(page, "End the test")
    expect(panel(page, "summary")).to_contain_text("Ended at")
    (head,) = demo.get("tests")["tests"]
    link = urlsplit(page.get_by_role("link", name="Open the report").get_attribute("href"))
    assert link.path == "/api/v1/report"
    assert parse_qs(link.query) == {"anchor": [head["anchor"]], "test": [str(head["id"])], "lang": ["en"]}
    assert (head["state"], head["operator"], head["specimen"]) == ("ended", "Li Wei", "试件 7")
    test = demo.get(f"tests/{head['id']}")
    expect(panel(page, "summary").locator(".verdict")).to_contain_text(test["results"]["verdict_label"])
    expect(panel(page, "log")).to_contain_text("zeroed")
    return test


def test_a_guided_tensioning_test_from_zeroing_to_the_report(screens):
    with Running("demo", "--guided", "--speed", 40) as demo:
        page = screens.open(demo.url, LAPTOP)
        parameters = {"Load of the last step": "100", "Lock-off load": "90"}
        start_test(page, "stepped-tension", parameters)
        expect(panel(page, "test")).to_contain_text(re.compile("Raise the load to|Hold"))
        expect(panel(page, "test")).to_contain_text("Hold remaining")
        expect(panel(page, "test")).to_contain_text("Lock off at 90 kN")
        button(page, "Record the lock-off").click()
        answer(page, "Record the lock-off", {"Load before": "90", "Load after": "88.2"})
        steps = end_test(page, demo)["results"]["steps"]
        expect(panel(page, "summary")).to_contain_text(re.compile(r"Lock-off loss\s*2.0\s%"))
        assert {step["status"] for step in steps} == {"done"}
        expect(panel(page, "steps").locator("tbody tr")).to_have_count(len(steps))
        page.close()


def test_a_guided_creep_test_from_zeroing_to_the_report(screens):
    with Running("demo", "creep", "--guided", "--speed", 100_000) as demo:
        page = screens.open(demo.url, LAPTOP)
        parameters = {"Size of a step": "150", "Load of the last step": "150", "Hold at each step": "8"}
        start_test(page, "staged-creep", parameters)
        expect(panel(page, "test")).to_contain_text("Hold 150 kN.")
        button(page, "Add a note").click()
        answer(page, "Save", {"Note": "Oil topped up"})
        steps = end_test(page, demo)["results"]["steps"]
        assert (steps[-1]["target_kn"], steps[-1]["status"]) == (150, "done")
        expect(panel(page, "log")).to_contain_text("Oil topped up")

        go_to(page, "Creep")
        expect(panel(page, "stages")).to_contain_text("Attenuating creep")
        panel(page, "creep-log").scroll_into_view_if_needed()
        expect(panel(page, "creep-log").locator(".legend")).to_contain_text("Forecast band")
        page.close()
