"""An anchor in service: its loss of prestress, its dependence on temperature, and the forecast."""

import math
from collections.abc import Sequence
from dataclasses import replace

from monitor.analysis.in_service.model import YEAR_D
from monitor.report import names
from monitor.report.axes import Axis
from monitor.report.document import Cell, Document, Json, marked, number, result
from monitor.report.plot import Curve, band
from monitor.report.scope import Period
from monitor.report.sections.curves import TimeLine
from monitor.report.study import Study
from monitor.report.words import DAY_S, Words, as_given, duration, figure


def forecast_load(state: Json, unit: str = "") -> Cell:
    """With its band."""
    if not (forecast := state["forecast"]):
        return number(None, 0, state["reasons"]["forecast"])
    edges = f"[{figure(forecast['lower_kn'], 0)}, {figure(forecast['upper_kn'], 0)}]"
    return Cell(f"{number(forecast['load_kn'], 0, unit=unit).text} {edges}", kind="number")


def key_figures(words: Words, study: Study) -> list[tuple[str, Cell | str]]:
    say, state = words.say, study.result["in_service"]
    loss = result(state, "loss_kn", 1, "kN")
    if state["loss_percent"] is not None:
        loss = replace(loss, text=f"{loss.text} ({figure(state['loss_percent'], 1)} %)")
    trend = number(None, 0, state["reasons"].get("trend"))
    if state["trend"]:
        trend = marked(say(names.TRENDS[state["trend"]]), state["trend"] != "ordinary")
    life = say("Load forecast at {years} years", years=as_given(study.anchor.design_life_years))
    return [
        (say("Loss of prestress"), loss),
        (say("Trend of the load"), trend),
        (life, forecast_load(state, "kN")),
    ]


def add_in_service(page: Document, study: Study) -> None:
    say, state = page.words.say, study.result["in_service"]
    if not state:
        if study.anchor.lock_off:
            page.heading(say("In service"))
            page.paragraph(page.words.known(study.result["reasons"]["in_service"]))
        return
    page.heading(say("In service"))
    warmth, fit, reasons = state["temperature"], state["fit"], state["reasons"]
    page.facts(
        [
            (
                say("In service since"),
                Cell(page.words.date(state["since"]), below=duration(state["age_d"] * DAY_S)),
            ),
            (say("Load from which the loss counts"), result(state, "reference_kn", 1, "kN")),
            (say("Load at the last reading"), result(state, "load_kn", 1, "kN")),
            (say("Compensated for temperature"), _compensated(state)),
            *key_figures(page.words, study),
            (
                say("Loss in each tenfold of time"),
                _spread(fit, "loss_per_log_cycle", "_kn", "kN", reasons.get("fit")),
            ),
            (say("Sum of the sudden changes"), number(state["steps_kn"], 1, unit="kN", signed=True)),
            (
                say("Change with temperature"),
                _spread(warmth, "kn_per_c", "", "kN/°C", reasons.get("temperature")),
            ),
            *(
                [(say("Lag behind the daily temperature"), result(warmth, "daily_lag_h", 1, "h"))]
                if warmth
                else []
            ),
        ]
    )
    page.paragraph(say("± is one standard error. Brackets give the forecast's band."), "note")
    page.cautions(state["flags"])
    if series := study.in_service:
        _add_figures(page, series)


def _compensated(state: Json) -> Cell:
    cell, warmth = result(state, "compensated_kn", 1, "kN"), state["temperature"]
    if warmth and state["compensated_kn"] is not None:
        return replace(cell, text=f"{cell.text} ({figure(warmth['reference_c'], 1)} °C)")
    return cell


def _spread(found: Json | None, stem: str, suffix: str, unit: str, reason: str | None) -> Cell:
    if not found:
        return number(None, 0, reason)
    return Cell(f"{figure(found[stem + suffix], 2)} ± {figure(found[f'{stem}_error{suffix}'], 2)} {unit}")


def _filled(values: Sequence[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]


def _add_figures(page: Document, series: Json) -> None:
    say, words = page.words.say, page.words
    if len(series["time"]) < 2:
        return
    moments = [words.moment(time) for time in series["time"]]
    line, reference = TimeLine(words, Period(moments[0], moments[-1])), series["reference_kn"]
    time, load = line.places(moments), Axis(say("Load (kN)"), least_span=0.02 * reference)
    measured, compensated, fit = (_filled(series[key]) for key in ("measured_kn", "compensated_kn", "fit_kn"))
    curves = [
        Curve(say("Measured"), time, measured),
        Curve(say("Compensated for temperature"), time, compensated),
        Curve(say("Fit"), time, fit, "fit"),
        Curve(say("Load from which the loss counts"), time[[0, -1]], [reference] * 2, "limit"),
    ]
    page.figure(say("Mean loads in service"), line.axis, load, curves, "full")
    if ahead := series["forecast"]:
        past, future = ([day / YEAR_D for day in part["age_d"]] for part in (series, ahead))
        warm = any(map(math.isfinite, compensated))
        curves = [
            band(say("Forecast band"), future, ahead["lower_kn"], ahead["upper_kn"]),
            Curve(
                say("Compensated for temperature") if warm else say("Measured"),
                past,
                compensated if warm else measured,
            ),
            Curve(say("Fit"), past, fit, "fit"),
            Curve(say("Forecast"), future, ahead["load_kn"], "forecast"),
        ]
        page.figure(
            say("Forecast to the design life"), Axis(say("Age (years)"), log=True), load, curves, "full"
        )
