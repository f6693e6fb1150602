"""TLS and SASL come from one configuration, and secrets stay out of the log."""

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from relot.domain.errors import UserError
from relot.kafka.connection import Connection
from relot.service.settings import Settings
from tests.kafka.security import PASSWORD
from tests.support.events import LATER, classified, committed, json_lines

pytestmark = pytest.mark.xdist_group("kafka")

SALE = json_lines([classified("P/A", 10), committed("O", LATER, ("P", 10))])


@pytest.fixture
def secured(kafka, certificates):
    """Settings for each listener."""
    secret = kafka.folder / "secret"
    secret.write_text(f"{PASSWORD}\n")
    tls = {"kafka_security_protocol": "ssl", "kafka_ca_file": certificates / "broker.crt"}
    own = {
        "kafka_cert_file": certificates / "client.crt",
        "kafka_key_file": certificates / "client.key",
        "kafka_key_password_file": secret,
    }
    account = {"kafka_security_protocol": "sasl_ssl", "kafka_sasl_username": "relot"}
    settings = {
        "TLS": tls,
        "MUTUAL": tls | own,
        "SASL": tls | account | {"kafka_sasl_password_file": secret},
        "OPENSASL": account
        | {"kafka_security_protocol": "sasl_plaintext", "kafka_sasl_password": PASSWORD},
    }
    return {name: own | {"kafka": kafka.broker.addresses[name]} for name, own in settings.items()}


@pytest.mark.parametrize(
    ("listener", "mechanism"),
    [
        ("TLS", ""),
        ("MUTUAL", ""),
        ("SASL", "PLAIN"),
        ("SASL", "SCRAM-SHA-512"),
        ("OPENSASL", "SCRAM-SHA-256"),
    ],
)
def test_a_secured_listener_works_and_no_secret_is_logged(kafka, secured, listener, mechanism):
    settings = secured[listener] | {"kafka_sasl_mechanism": mechanism, "log_level": "debug"}
    replica = kafka.start(**settings)
    sent = kafka.relot("send", "-", input=SALE, **settings)

    assert kafka.orders(at_least=1) == ["O"]
    assert replica.stop() == 0
    assert PASSWORD not in replica.log.read_text() + sent.stderr.decode()


def test_a_refused_connection_stops_the_start_with_the_cause(kafka, secured, certificates):
    wrong_password = kafka.refusal(**secured["OPENSASL"] | {"kafka_sasl_password": "glaze-77"})
    assert "kafka_sasl_username and the password" in wrong_password
    assert "glaze-77" not in wrong_password
    unknown_broker = secured["TLS"] | {"kafka_ca_file": certificates / "client.crt"}
    assert "kafka_ca_file" in kafka.refusal(**unknown_broker)


def test_the_rights_that_the_manual_lists_are_needed_and_enough(kafka, secured):
    def grant(kind, *operations):
        prefixed, allow = ResourcePatternType.PREFIXED, AclPermissionType.ALLOW
        rights = [
            AclBinding(kind, kafka.name, prefixed, "User:clerk", "*", AclOperation[name], allow)
            for name in operations
        ]
        for granted in kafka.admin.create_acls(rights).values():
            granted.result()

    clerk = secured["OPENSASL"] | {"kafka_sasl_username": "clerk"}
    assert "rights" in kafka.refusal(**clerk)
    grant(ResourceType.TOPIC, "READ", "WRITE", "CREATE", "DESCRIBE_CONFIGS")
    assert "rights" in kafka.refusal(**clerk)
    grant(ResourceType.GROUP, "READ")
    assert "rights" in kafka.refusal(**clerk)
    grant(ResourceType.TRANSACTIONAL_ID, "WRITE")

    kafka.start(**clerk)
    kafka.relot("send", "-", input=SALE, **clerk)
    assert kafka.orders(at_least=1) == ["O"]
    assert b'"order":"O"' in kafka.relot("tail", "--no-follow", **clerk).stdout


SASL = {"kafka_security_protocol": "sasl_plaintext", "kafka_sasl_username": "relot"}
TLS = {"kafka_security_protocol": "ssl"}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kafka": ""}, "Pass --kafka"),
        ({"kafka": "127.0.0.1"}, "HOST:PORT"),
        ({"kafka_sasl_password": "x"}, "kafka_security_protocol must be"),
        ({"kafka_ca_file": "ca.pem"}, "kafka_security_protocol must be"),
        (SASL, "SASL needs"),
        (SASL | {"kafka_sasl_password": "x", "kafka_sasl_password_file": "y"}, "both set"),
        (SASL | {"kafka_sasl_password_file": "absent"}, "Cannot read kafka_sasl_password_file"),
        (TLS | {"kafka_ca_file": "absent"}, "Cannot use kafka_ca_file absent: No such file"),
        (TLS | {"kafka_cert_file": "client.crt"}, "needs both"),
        (TLS | {"kafka_cert_file": "client.crt", "kafka_key_file": "client.key"}, "key_password"),
    ],
)
def test_settings_that_cannot_work_are_refused(certificates, monkeypatch, settings, cause):
    monkeypatch.chdir(certificates)
    with pytest.raises(UserError, match=cause):
        Connection(Settings(**{"kafka": "127.0.0.1:9092"} | settings))
