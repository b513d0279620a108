"""Each file in deploy/, checked by its own tool where there is one."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from paho.mqtt import publish

from tests.support.programs import DEPLOY, need
from tests.support.trackers import START, stored
from tests.support.waiting import accepts, free_port, wait_until
from tracker_gateway import metrics
from tracker_gateway.settings import ENV_PREFIX, Settings, load_settings


def check(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_systemd_accepts_the_unit_and_rates_it_hardened(tmp_path):
    unit = tmp_path / "tracker-gateway.service"
    installed = str(Path(sys.executable).parent)
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/tracker-gateway/bin", installed))
    assert unit.name not in check(need("systemd-analyze"), "verify", unit)
    check(need("systemd-analyze"), "security", "--offline=true", "--threshold=20", unit)


def test_haproxy_accepts_its_settings():
    assert "WARNING" not in check(need("haproxy"), "-c", "-f", DEPLOY / "haproxy.cfg")


def test_prometheus_accepts_its_settings_and_the_dashboards_queries(tmp_path):
    assert "16 rules" in check(
        need("promtool"), "check", "config", DEPLOY / "monitoring/prometheus.yml"
    )
    panels = json.loads((DEPLOY / "monitoring/grafana-dashboard.json").read_text())["panels"]
    queries = [
        each["expr"].replace("$__rate_interval", "1m") for p in panels for each in p["targets"]
    ]
    rules = [{"record": f"query{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    check(need("promtool"), "check", "rules", tmp_path / "rules.yml")


@pytest.mark.parametrize("name", ["alerts.yml", "grafana-dashboard.json"])
def test_monitoring_names_only_metrics_that_exist(name):
    used = set(re.findall(r"tracker_gateway_\w+", (DEPLOY / "monitoring" / name).read_text()))
    offered = set(re.findall(r"# TYPE (\w+)", metrics.render().decode()))
    assert used
    assert {metric.removesuffix("_bucket") for metric in used} <= offered


def test_the_settings_file_shows_every_setting_with_a_value_that_works(tmp_path):
    assert tomllib.loads((DEPLOY / "gateway.toml").read_text()) == {}
    shown = re.findall(r"^#(\w+ = .*)$", (DEPLOY / "gateway.toml").read_text(), re.MULTILINE)
    assert {line.split()[0] for line in shown} == Settings.model_fields.keys()
    defaults = tmp_path / "defaults.toml"
    defaults.write_text("\n".join(line for line in shown if not line.endswith("# an example")))
    assert load_settings(defaults) == load_settings()


def test_compose_sets_real_settings_and_holds_no_password():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    given = services["gateway"]["environment"]
    assert {name.removeprefix(ENV_PREFIX).lower() for name in given} <= Settings.model_fields.keys()
    secrets = [*given.values(), services["database"]["environment"]["POSTGRES_PASSWORD"]]
    assert all("_PASSWORD:?" in secret for secret in secrets)


def test_mosquitto_lets_a_tracker_speak_for_itself_alone(tmp_path, start_gateway, engine):
    port, passwords = free_port(), tmp_path / "passwords"
    passwords.write_text("gateway:hush\na:one\nb:two\n")
    check(need("mosquitto_passwd"), "-U", passwords)
    shipped = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    here = (
        shipped.replace("listener 1883", f"user root\nlistener {port} 127.0.0.1")
        .replace("/mosquitto/config/rights", str(DEPLOY / "mosquitto/rights"))
        .replace("/mosquitto/config", str(tmp_path))
        .replace("/mosquitto/data", str(tmp_path))
    )
    (tmp_path / "mosquitto.conf").write_text(here)

    def send(device, user=None, password=None):
        fix = json.dumps({"time": START + len(user or ""), "lat": 1, "lon": 1})
        auth = user and {"username": user, "password": password}
        publish.single(
            f"trackers/{device}/json", fix, 1, hostname="127.0.0.1", port=port, auth=auth
        )

    with subprocess.Popen([need("mosquitto"), "-c", tmp_path / "mosquitto.conf"]) as broker:
        try:
            wait_until(lambda: accepts(port))
            url = f"mqtt://gateway:hush@127.0.0.1:{port}"
            gateway = start_gateway("--auto-register", "--mqtt", url, "--mqtt-share", "gateways")
            with pytest.raises(Exception, match="authori"):
                send("b")
            send("b", "a", "one")
            send("a", "a", "one")
            wait_until(lambda: stored(engine, "a"))
            assert stored(engine, "b") == 0
            assert "hush" not in gateway.log_file.read_text()
        finally:
            broker.kill()
