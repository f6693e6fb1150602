"""OAUTHBEARER, against the broker's own validator and a small identity provider on loopback."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest

from relot.domain.errors import UserError
from relot.kafka.connection import Connection
from relot.service.settings import Settings
from tests.kafka.security import PASSWORD
from tests.support.events import LATER, classified, committed, json_lines
from tests.support.processes import eventually

pytestmark = pytest.mark.xdist_group("cluster")

OAUTH = {"kafka_security_protocol": "sasl_plaintext", "kafka_sasl_mechanism": "OAUTHBEARER"}
ACCOUNT = {"kafka_sasl_username": "relot", "kafka_sasl_password": PASSWORD}
LIFETIME = 4


def token(seconds, scope="stock"):
    claims = {"sub": "relot", "scope": scope, "exp": time.time() + seconds}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return "".join(base64.urlsafe_b64encode(part).decode().rstrip("=") + "." for part in parts)


class Provider(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        account = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        known = account == f"relot:{PASSWORD}" and form["grant_type"] == ["client_credentials"]
        self.send_response(503 if self.server.is_down else 200 if known else 401)
        self.end_headers()
        self.server.issued.append(issued := token(LIFETIME, *form.get("scope", ["none"])))
        self.wfile.write(json.dumps({"access_token": issued, "expires_in": LIFETIME}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def provider(kafka):
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        server.issued, server.is_down = [], False
        server.settings = (OAUTH | ACCOUNT) | {
            "kafka": kafka.broker.addresses["OPENSASL"],
            "kafka_oauth_url": f"http://127.0.0.1:{server.server_port}/token",
            "kafka_oauth_scope": "stock",
            "kafka_oauth_extensions": "logicalCluster=lkc-1, identityPoolId=pool-1",
        }
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def test_a_replica_outlives_its_tokens_and_an_outage_of_their_provider(kafka, provider):
    replica = kafka.start(**provider.settings, log_level="debug").ready()
    kafka.send(classified("P/A", 10), committed("BEFORE", LATER, ("P", 5)))
    kafka.events(at_least=1)
    provider.is_down = True
    eventually(lambda: replica.said("Cannot renew the Kafka token: kafka_oauth_url answered 503"))
    time.sleep(LIFETIME + 1)
    provider.is_down = False

    kafka.send(committed("AFTER", LATER, ("P", 5)))
    assert kafka.orders(at_least=2) == ["BEFORE", "AFTER"]
    assert replica.ready().stop() == 0
    assert not any(map(replica.said, [PASSWORD, *provider.issued]))


def test_a_refused_account_or_token_stops_the_start_with_the_cause(kafka, provider):
    assert "answered 401" in kafka.refusal(**provider.settings | {"kafka_sasl_password": "x"})
    assert "or the token" in kafka.refusal(**provider.settings | {"kafka_oauth_scope": "other"})


def test_a_token_file_is_read_again_as_it_is_renewed(kafka):
    file = kafka.folder / "token"
    file.write_text(f"{token(60)}\r\n")
    own = OAUTH | {"kafka": kafka.broker.addresses["OPENSASL"], "kafka_oauth_token_file": str(file)}
    assert kafka.relot("send", "-", input=json_lines([classified("P/A", 1)]), **own).returncode == 0
    assert len(kafka.records("input")) == 1

    give = Connection(Settings(**own, kafka_session_timeout=1)).for_producer()["oauth_cb"]
    file.write_text("renewed")
    eventually(lambda: give("")[0] == "renewed")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kafka_oauth_token_file": "token"}, "kafka_security_protocol must be"),
        (OAUTH, "needs either"),
        (OAUTH | {"kafka_sasl_mechanism": "PLAIN", "kafka_oauth_scope": "s"}, "OAUTHBEARER"),
        (OAUTH | {"kafka_oauth_url": "https://127.0.0.1/token"}, "the client's id"),
        (OAUTH | ACCOUNT | {"kafka_oauth_url": "http://login.example/token"}, "must be https"),
        (OAUTH | {"kafka_oauth_token_file": "t", "kafka_oauth_extensions": "a"}, "NAME=VALUE"),
    ],
)
def test_token_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(UserError, match=cause):
        Connection(Settings(kafka="127.0.0.1:9092", **settings))
