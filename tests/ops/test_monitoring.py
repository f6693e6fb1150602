"""The alert rules and the dashboard, held against promtool and a live scrape."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from relot.domain.stock.doubts import KINDS, ROUTINE
from tests.support import events as e
from tests.support.processes import require, running

ROOT = Path(__file__).parents[2]
ALERTS = ROOT / "helm/relot/files/alerts.yaml"
RULES = {rule["alert"]: rule for rule in yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]}
PANELS = json.loads(ALERTS.with_name("dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel.get("targets", ())]

# Series in promtool's notation, with a sample a minute. Each is judged at minute 90.
ALWAYS, NEVER, JUST_NOW = "1x90", "0x90", "0x88 1 1"
LONG_AGO = "0 1x89"
LAG, LAST_COMMIT = "relot_input_lag_events", "relot_last_commit_timestamp_seconds"
STRANDED = 'relot_deliveries{site="main",state="at_risk"}'
BELOW_ZERO = 'relot_stock_below_zero{site="main"}'
STALLED, AT_RISK = "relot_kafka_partitions_stalled", "relot_kafka_topics_at_risk"
LOCKS = 'relot_locks_broken_total{site="main"}'


def events(outcome):
    return f'relot_events_total{{type="invalid",outcome="{outcome}"}}'


def discrepancies(kind):
    return f'relot_discrepancies_total{{site="main",kind="{kind}"}}'


def doubt(kind, hours):
    return {f'relot_doubt_age_seconds{{site="main",kind="{kind}"}}': f"{hours * 3600:.0f}x90"}


def replica(job, instance):
    return f'relot_ready{{job="{job}",instance="{instance}"}}'


def fallbacks(reason):
    return f'relot_solver_fallbacks_total{{reason="{reason}"}}'


def solved(trigger, status, close):
    return {
        f'relot_solves_total{{trigger="{trigger}",status="{status}"}}': JUST_NOW,
        f'relot_solve_gap_ratio_count{{trigger="{trigger}"}}': JUST_NOW,
        f'relot_solve_gap_ratio_bucket{{trigger="{trigger}",le="0.01"}}': JUST_NOW
        if close
        else NEVER,
    }


def in_step(program):
    name = f'relot_{program}_in_step{{site="main"}}'
    return {
        "firing": [{name: "1x60 0x29"}, {name: NEVER}, {name: "1x60"}],
        "silent": [{name: ALWAYS}, {name: "1x88 0 0"}, {name: "0x60 1x29"}],
    }


CASES = {
    "RelotSyncFailing": in_step("sync"),
    "RelotMirrorFailing": in_step("mirror"),
    "RelotUrgentOrdersUnservable": {
        "firing": [{STRANDED: ALWAYS}],
        "silent": [{STRANDED: JUST_NOW}, {STRANDED.replace("at_risk", "expected"): ALWAYS}],
    },
    "RelotLockBroken": {"firing": [{LOCKS: JUST_NOW}], "silent": [{LOCKS: LONG_AGO}]},
    "RelotStockBelowZero": {
        "firing": [{BELOW_ZERO: ALWAYS}],
        "silent": [{BELOW_ZERO: JUST_NOW}, {BELOW_ZERO: NEVER}],
    },
    "RelotDiscrepancies": {
        "firing": [{discrepancies("wrong_pick"): JUST_NOW}],
        "silent": [
            {discrepancies("wrong_pick"): LONG_AGO},
            *({discrepancies(kind): JUST_NOW} for kind in ("counted", *ROUTINE)),
        ],
    },
    "RelotDoubtStands": {
        "firing": [
            doubt(kind, 7 if kind == "erp_behind" else 1.5)
            for kind in KINDS
            if kind != "kept_by_erp"
        ],
        "silent": [doubt("unread_row", 0.5), doubt("erp_behind", 5), doubt("kept_by_erp", 100)],
    },
    "RelotConsumerStalled": {
        "firing": [{LAG: ALWAYS, LAST_COMMIT: "60x90"}, {LAG: ALWAYS, LAST_COMMIT: NEVER}],
        "silent": [
            {LAG: NEVER, LAST_COMMIT: "60x90"},
            {LAG: JUST_NOW, LAST_COMMIT: "60x90"},
            {LAG: ALWAYS, LAST_COMMIT: "0+60x90"},
        ],
    },
    "RelotConsumerLagging": {
        "firing": [{LAG: "5000x90"}],
        "silent": [{LAG: "50x90"}, {LAG: "0x85 5000x4"}],
    },
    "RelotNotReady": {
        "firing": [{"relot_ready": NEVER}, {"relot_ready": "1x9 stale", "up": "1x9 0x80"}],
        "silent": [{"relot_ready": "1x88 0 0", "up": ALWAYS}, {'up{job="other"}': NEVER}],
    },
    "RelotNoReplica": {
        "firing": [
            {'up{job="other"}': ALWAYS},
            {replica("a", 1): "1x9 stale"},
            {replica("a", 1): "1x9 stale", replica("b", 2): ALWAYS},
        ],
        "silent": [
            {replica("a", 1): "1x9 stale", replica("a", 2): ALWAYS},
            {replica("a", 1): "1x87 stale"},
        ],
    },
    "RelotKafkaStalled": {
        "firing": [{STALLED: "0x85 3x4"}],
        "silent": [{STALLED: JUST_NOW}, {STALLED: NEVER}],
    },
    "RelotKafkaTopicsAtRisk": {"firing": [{AT_RISK: ALWAYS}], "silent": [{AT_RISK: NEVER}]},
    "RelotEventsRejected": {
        "firing": [{events("rejected"): JUST_NOW}],
        "silent": [{events("rejected"): LONG_AGO}, {events("duplicate"): JUST_NOW}],
    },
    "RelotSolvesAtTimeLimit": {
        "firing": [solved("urgent", "time_limit", True), solved("day", "time_limit", False)],
        "silent": [solved("day", "time_limit", True), solved("urgent", "optimal", False)],
    },
    "RelotSolverFailed": {
        "firing": [solved("day", "error", True)],
        "silent": [solved("day", "time_limit", True)],
    },
    "RelotGurobiLicenceFallback": {
        "firing": [{fallbacks("licence"): JUST_NOW}],
        "silent": [{fallbacks("size"): JUST_NOW}, {fallbacks("missing"): JUST_NOW}],
    },
}


def promtool(folder, verb, document):
    require("promtool")
    (folder / "rules.yaml").write_text(yaml.safe_dump(document))
    command = ["promtool", verb, "rules", folder / "rules.yaml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def scraped(tmp_path_factory):
    with running(tmp_path_factory.mktemp("scraped")) as server:
        server.post(e.counted("tile/A", 1))
        return list(text_string_to_metric_families(server.request("/metrics")[1].decode()))


@pytest.mark.parametrize("state", ["firing", "silent"])
@pytest.mark.parametrize("alert", RULES)
def test_an_alert_fires_in_trouble_and_is_silent_otherwise(tmp_path, alert, state):
    check = {
        "expr": f'count(ALERTS{{alertname="{alert}",alertstate="firing"}})',
        "eval_time": "90m",
        "exp_samples": [{"labels": "{}", "value": 1}] if state == "firing" else [],
    }
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": name, "values": values} for name, values in case.items()],
            "promql_expr_test": [check],
        }
        for case in CASES[alert][state]
    ]
    promtool(tmp_path, "test", {"rule_files": [str(ALERTS)], "tests": tests})


def test_the_dashboards_queries_are_promql(tmp_path):
    queries = [query.replace("$__rate_interval", "5m") for query in QUERIES]
    rules = [{"record": f"query{n}", "expr": query} for n, query in enumerate(queries)]
    promtool(tmp_path, "check", {"groups": [{"name": "dashboard", "rules": rules}]})


def test_every_series_that_a_rule_or_a_panel_selects_exists_before_any_trouble(scraped):
    samples = [sample for family in scraped for sample in family.samples]
    expressions = " ".join(QUERIES + [rule["expr"] for rule in RULES.values()])
    # Those of sync and the mirror are read from their own processes, in tests/sync.
    selectors = re.findall(r"\b(relot_(?!sync_|mirror_)\w+)(\{.*?\})?", expressions)
    assert len(selectors) > len(QUERIES)
    for name, matchers in selectors:
        wanted = set(re.findall(r'(\w+)="(.*?)"', matchers))
        assert any(s.name == name and wanted <= s.labels.items() for s in samples), (name, wanted)


def test_the_manual_lists_every_metric(scraped):
    manual = (ROOT / "docs/guides/operations.md").read_text()
    names = {family.name for family in scraped if not family.name.startswith("relot_process_")}
    assert [name for name in names if f"`{name}" not in manual] == []


@pytest.mark.parametrize("alert", RULES)
def test_an_alert_links_to_its_runbook_entry(alert):
    page, anchor = RULES[alert]["annotations"]["runbook"].split("#")
    assert anchor == alert.lower()
    assert f"# {alert}\n" in (ROOT / page).read_text()
