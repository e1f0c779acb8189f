import asyncio

from benchmarks.common import Line
from tests.support.chaos import chaos

KILLS = 100


def measure(folder):
    outcome = asyncio.run(chaos(folder, KILLS))
    yield Line(
        f"{KILLS} SIGKILLs, with InfluxDB outages and replugging",
        f"{outcome.vanished} shown or sent readings missing of {outcome.readings:,}; a kill lost at most "
        f"{outcome.worst_loss_s:.2f} s; InfluxDB {'equals' if outcome.equal else 'differs from'} the record",
        "",
        "none missing, 1 s, equal",
        not outcome.vanished and outcome.worst_loss_s <= 1 and outcome.equal,
    )
