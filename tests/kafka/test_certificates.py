"""A certificate that is refused is named, with the cause and a mend that works."""

import datetime
import ipaddress
import os
import socketserver
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import pytest
from confluent_kafka import KafkaException
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from relot.domain.errors import UserError
from relot.kafka.admin import Admin
from relot.kafka.cluster import Cluster
from relot.kafka.connection import Connection
from relot.service.settings import Settings
from tests.kafka.broker import running_broker
from tests.kafka.deployment import Deployment
from tests.support.events import LATER, classified, committed, json_lines
from tests.support.processes import free_port, require

PEM = serialization.Encoding.PEM
# What Python does by itself from 3.13, so that the older ones run the same tests.
STRICT = """
import ssl

def strict(*arguments, usual=ssl.create_default_context, **options):
    context = usual(*arguments, **options)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    return context

ssl.create_default_context = strict
"""


@pytest.fixture(autouse=True)
def strict_python(monkeypatch, tmp_path):
    if sys.version_info < (3, 13):
        monkeypatch.setattr(ssl, "create_default_context", ssl.create_default_context)  # to undo
        exec(STRICT, {})
        (tmp_path / "sitecustomize.py").write_text(STRICT)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


class Authority:
    """A plant's own, made as most guides to Kafka say."""

    def __init__(self, folder):
        require("openssl", "bash")
        self.folder, self.file = folder, folder / "ca.pem"
        self.run(
            "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=ca -keyout ca.key -out ca.pem"
        )

    def run(self, command):
        subprocess.run(["bash", "-c", command], cwd=self.folder, check=True, capture_output=True)

    def mended(self, message):
        self.run(message.partition("In bash: ")[2])
        return self.folder / "new-ca.pem"

    def issue(self, address="127.0.0.1", days=(-1, 1), names_its_issuer=True):
        """A file of a broker's key and its chain."""
        own = x509.load_pem_x509_certificate(self.file.read_bytes())
        signer = serialization.load_pem_private_key((self.folder / "ca.key").read_bytes(), None)
        key, serial = ec.generate_private_key(ec.SECP256R1()), x509.random_serial_number()
        start, end = (datetime.datetime.now(datetime.UTC) + datetime.timedelta(d) for d in days)
        name = x509.Name.from_rfc4514_string("CN=broker")
        hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
        draft = x509.CertificateBuilder(own.subject, name, key.public_key(), serial, start, end)
        draft = draft.add_extension(hosts, critical=False)
        if names_its_issuer:
            issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(own.public_key())
            draft = draft.add_extension(issuer, critical=False)
        (file := self.folder / f"{serial}.pem").write_bytes(
            key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
            + draft.sign(signer, hashes.SHA256()).public_bytes(PEM)
            + own.public_bytes(PEM)
        )
        return file


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture
def serve():
    """Starts a server that only shakes hands, and gives its address."""

    def start(certificate):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)

        def shake_hands(client, *_):
            with suppress(OSError):
                context.wrap_socket(client, server_side=True).close()

        server = stack.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), shake_hands))
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        stack.callback(server.shutdown)
        return f"127.0.0.1:{server.server_address[1]}"

    with ExitStack() as stack:
        yield start


def connection(ca, *servers):
    tls = {"kafka_security_protocol": "ssl", "kafka_ca_file": str(ca)}
    return Connection(Settings(kafka=",".join(servers), **tls))


def refusal(action):
    with pytest.raises(UserError) as raised:
        action()
    return str(raised.value)


def test_a_plain_authority_is_refused_with_a_command_that_mends_it(plant, serve):
    server, away = serve(plant.issue()), f"127.0.0.1:{free_port()}"
    message = refusal(connection(plant.file, away, server).check_certificates)
    assert f"{server} is refused: CA cert does not include key usage" in message
    connection(plant.mended(message), away, server).check_certificates()


def test_a_certificate_that_does_not_name_its_issuer_must_be_issued_again(plant, serve):
    server = serve(plant.issue(names_its_issuer=False))
    assert "authorityKeyIdentifier" in refusal(connection(plant.file, server).check_certificates)


def test_one_refused_broker_among_good_ones_is_a_warning(plant, serve, certificates, caplog):
    good, bad = serve(certificates / "broker.pem"), serve(plant.issue())
    connection(certificates / "broker.crt", good, bad).check_certificates()
    assert f"{bad} is refused" in caplog.text and good not in caplog.text


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"days": (-2, -1)}, "certificate has expired. Renew"),
        ({"days": (1, 2)}, "certificate is not yet valid. Set this machine's clock"),
        ({"address": "127.0.0.2"}, "not valid for '127.0.0.1'. Reach the broker by a name"),
    ],
)
def test_a_bad_certificate_is_refused_for_its_own_fault(plant, serve, fault, cause):
    assert cause in refusal(Cluster(connection(plant.file, serve(plant.issue(**fault)))).brokers)


def test_an_unknown_authority_is_named(plant, serve, certificates):
    cluster = Cluster(connection(certificates / "client.crt", serve(plant.issue())))
    assert "in certificate chain. Set kafka_ca_file" in refusal(cluster.brokers)


def test_a_certificate_that_expires_after_the_start_is_named_but_stops_nothing(plant, serve):
    admin = Admin(connection(plant.file, serve(plant.issue(days=(-2, -1)))), has_worked=True)
    with pytest.raises(KafkaException, match="certificate has expired"):
        admin.result(admin.client.describe_cluster(request_timeout=5))


@pytest.mark.slow
def test_a_replica_stops_at_a_plain_authority_and_runs_once_it_is_mended(plant, tmp_path):
    require("java", "mvn")
    keys = {"ssl.keystore.type": "PEM", "ssl.keystore.location": plant.issue()}
    sale = json_lines([classified("P/A", 10), committed("O", LATER, ("P", 10))])
    with running_broker({"TLS": "SSL"}, keys) as broker, Deployment(broker, tmp_path) as kafka:
        tls = {"kafka": broker.addresses["TLS"], "kafka_security_protocol": "ssl"}
        message = kafka.refusal(**tls, kafka_ca_file=plant.file)
        assert "key usage" in message

        tls["kafka_ca_file"] = plant.mended(message)
        kafka.start(**tls)
        kafka.relot("send", "-", input=sale, **tls)
        assert kafka.orders(at_least=1) == ["O"]
