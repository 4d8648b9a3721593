"""The example alerts at their borders. Each is also fired once beside the real daemons' metrics."""

import math
import shutil
import subprocess

import pytest
import yaml

from partyd.wire.metrics.container import memory_limit
from tests.support.chart import CHART

needs_promtool = pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")


def case(alert, fires, series):
    firing = f'count(ALERTS{{alertstate="firing",alertname="{alert}"}}) or vector(0)'
    return {
        "interval": "1m",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [{"expr": firing, "eval_time": "1h", "exp_samples": [{"labels": "{}", "value": fires}]}],
    }


def hold(folder, cases):
    rules = str(CHART.parent / "prometheus/alerts.yml")
    (path := folder / "cases.yml").write_text(yaml.dump({"rule_files": [rules], "tests": cases}))
    subprocess.run(["promtool", "test", "rules", path], check=True)


@needs_promtool
def test_queries_past_their_deadline_fire_an_alert(tmp_path):
    def queries(method, **rates):
        return {f'gridid3_requests_total{{method="{method}",outcome="{way}"}}': f"0+{n}x60" for way, n in rates.items()}

    cases = [
        (1, queries("Classifier/Score", ok=0, cancelled=9)),
        (1, queries("Scorer/TakePart", ok=50, cancelled=9)),
        (0, queries("Classifier/Score", ok=99, cancelled=1) | queries("Scorer/Relay", cancelled=9)),
    ]
    hold(tmp_path, [case("Gridid3QueriesFailing", *one) for one in cases])


@needs_promtool
def test_an_offer_that_waits_fires_an_alert_until_it_is_decided(tmp_path):
    offered, joined = (f'gridid3_sessions{{state="{state}"}}' for state in ("offered", "joined"))
    cases = [
        (1, {offered: "0x50 1x10"}),
        (0, {offered: "0x57 1x3"}),
        (0, {offered: "1x50 0x10", joined: "0x50 1x10"}),
    ]
    hold(tmp_path, [case("Gridid3OfferWaiting", *one) for one in cases])


@needs_promtool
def test_the_memory_alert_fires_below_the_charts_limit(tmp_path):
    def memory(held, budget, limit):
        sizes = {"process_resident_memory": held, "gridid3_memory_budget": budget, "gridid3_memory_limit": limit}
        values = {f"{name}_bytes": size * 2**20 for name, size in sizes.items() if size}
        return {name: " ".join([str(value)] * 61) for name, value in values.items()}

    cases = [
        (1, memory(1050, 512, 1152)),  # a party with the default values
        (0, memory(900, 512, 1152)),
        (1, memory(240, None, 256)),  # the coordinator
        (0, memory(4000, 512, 5396)),  # a large table
        (1, memory(1050, 512, math.inf)),
        (1, memory(1050, 512, None)),  # a released daemon
        (0, memory(900, 512, math.inf)),
    ]
    hold(tmp_path, [case("Gridid3MemoryHigh", *one) for one in cases])


@pytest.mark.parametrize(
    ("file", "text", "limit"),
    [
        ("memory.max", "1048576\n", 1 << 20),
        ("memory.max", "max\n", math.inf),
        ("memory/memory.limit_in_bytes", "1048576\n", 1 << 20),
        ("memory/memory.limit_in_bytes", "9223372036854771712\n", math.inf),
    ],
)
def test_the_containers_limit_is_read_from_its_control_group(tmp_path, file, text, limit):
    (tmp_path / "memory").mkdir()
    (tmp_path / file).write_text(text)
    assert memory_limit(tmp_path) == limit
