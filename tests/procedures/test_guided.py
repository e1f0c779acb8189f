"""The guided demo, used through the API as the screen uses it."""

from pytest import approx

from simulators import Order, Orders
from simulators.scenarios import tension
from tests.support.command import Running
from tests.support.waiting import wait_until


def guidance_in(demo, test, *phases):
    def arrived():
        guidance = demo.get(f"tests/{test}")["guidance"]
        return guidance if guidance["phase"] in phases else None

    return wait_until(arrived, f"the phase {phases}")


def test_a_creep_test_from_zeroing_to_its_verdict_across_a_kill(tmp_path):
    with Running("demo", "creep", "--guided", "--data", tmp_path) as demo:
        channels = ["load", "dial1", "dial2"]
        wait_until(lambda: demo.post("zero", channels=channels, name="李").is_success, "fresh readings")
        offered = {item["id"]: item for item in demo.get("procedures", anchor="G1", lang="zh")["procedures"]}
        assert offered["staged-creep"]["title"] == "分级长期蠕变试验"
        assert [item["value"] for item in offered["staged-creep"]["parameters"]] == [30, 210, 20]

        wrong = demo.post(
            "tests?lang=zh", anchor="G1", name="李", procedure="staged-creep", parameters={"hold_d": -1}
        )
        assert (wrong.status_code, wrong.json()["fields"]) == (422, {"parameters.hold_d": "此值必须大于零。"})
        wrong = demo.post("tests?lang=zh", anchor="G1", name=" ", parameters={"hold_d": "long"})
        assert wrong.json()["fields"] == {"name": "此项必填。", "parameters.hold_d": "请输入数字，不带单位。"}

        start = {"anchor": "G1", "name": "李", "procedure": "staged-creep", "specimen": "<b>1</b>"}
        start["parameters"] = {"creep_step_kn": 150, "final_load_kn": 150, "hold_d": 3}
        test = demo.post("tests", **start).json()["id"]
        assert demo.post("tests", **start).json()["id"] == test
        assert demo.post("tests", anchor="G1", name="Wang").status_code == 409
        for _ in range(2):
            assert demo.post("notes", anchor="G1", name="李", text="开始持荷").json()["test"] == test
        reached = wait_until(lambda: demo.get(f"tests/{test}")["results"]["steps"][1]["reached"], "the load")

        demo.kill()
        demo.start()
        guidance_in(demo, test, "done")
        for _ in range(2):
            ended = demo.post(f"tests/{test}/end", name="李").json()
        step = ended["results"]["steps"][1]
        assert (ended["results"]["verdict"], ended["guidance"], step["reached"]) == ("pass", None, reached)
        assert step["movement_mm"] == approx(150 / 75 + 0.63 * (150 - 96) / 65, rel=0.1)
        assert demo.post(f"tests/{test}/pause", name="李").status_code == 409
        assert demo.post("tests/999999/pause", name="李").status_code == 404
        done = [item["action"] for item in demo.get("actions", anchor="G1")["actions"] if item["by"]]
        assert done == ["zero", "zero", "zero", "start", "note", "end"]

        free = demo.post("tests", anchor="G1", name="Wang").json()
        assert (free["guidance"]["phase"], free["results"]["verdict"]) == ("free", None)
        assert (
            demo.post(f"tests/{free['id']}/rename", name="Wang", title="Service").json()["title"] == "Service"
        )
        assert [item["id"] for item in demo.get("tests")["tests"]] == [free["id"], test]


def test_the_jack_ramps_holds_locks_off_and_unloads():
    orders = Orders(speed=20)
    bench = tension.loading(1, orders)
    assert bench.at(100).load_kn == 0
    orders.give(100, Order(240, rate_kn_s=2))
    assert bench.at(160).load_kn == approx(120, rel=0.03)
    assert bench.at(260).load_kn == approx(240, rel=0.005)
    orders.give(260, Order(0, lock_off=True))
    assert bench.at(300).load_kn == approx(233, rel=0.005)
    orders.give(300, Order(0))
    assert bench.at(360).load_kn == approx(0, abs=0.01)
