"""Why a broker's certificate is refused. Neither client says, so relot shakes hands itself."""

import logging
import socket
import ssl
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from relot.domain.errors import UserError, attempting
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_STRICT = "Python 3.13 and later hold certificates strictly to RFC 5280."
_SIGN_AGAIN = (
    f"{_STRICT} Sign the CA's certificate again with its own key, and name the new file in "
    "kafka_ca_file. The brokers need no change. In bash: openssl x509 -in ca.pem -signkey ca.key "
    "-preserve_dates -out new-ca.pem -extfile <(printf '%s\\n' basicConstraints=critical,CA:TRUE "
    "keyUsage=critical,keyCertSign,cRLSign subjectKeyIdentifier=hash)"
)
_TRUST = "Set kafka_ca_file to a PEM file of the authority that signed it, up to the root."
_NAME = "Reach the broker by a name in its certificate, or add this one to its subjectAltName."
_MENDS = {  # by OpenSSL's X509_V_ERR codes
    9: "Set this machine's clock, or wait until the certificate is valid.",
    10: "Renew the broker's certificate or its authority's, or set this machine's clock.",
    85: f"{_STRICT} Issue the broker's certificate again with authorityKeyIdentifier=keyid.",
    **dict.fromkeys((2, 7, 18, 19, 20, 21), _TRUST),
    **dict.fromkeys((62, 64), _NAME),
    **dict.fromkeys((86, 89, 92), _SIGN_AGAIN),
}
_OTHERWISE = "Issue the certificate again without this fault, or check kafka_ca_file."


class Tls:
    """Raises UserError if a file is no good. A server is HOST:PORT."""

    def __init__(self, settings: Settings, patience: float) -> None:
        self._patience = patience
        self.context = _context(settings)
        # As librdkafka judges. It only explains a refusal, and never carries data.
        self._lenient = _context(settings)
        self._lenient.verify_flags &= ~(ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN)

    def explain(self, server: str) -> str | None:
        """The cause and the mend, for a server that librdkafka has refused."""
        try:
            return self._refusal(self._lenient, server)
        except OSError:
            return None

    def check(self, servers: Sequence[str]) -> None:
        """Raises UserError if aiokafka would refuse all that answer, and warns if only some."""

        def verdicts(server: str) -> list[str | None]:
            try:
                return [self._refusal(self.context, server)]
            except OSError:  # the clients report a broker that is away
                return []

        with ThreadPoolExecutor() as pool:
            answers = [verdict for each in pool.map(verdicts, servers) for verdict in each]
        if answers and all(answers):
            raise UserError(f"Cannot connect to Kafka: {answers[0]}")
        for refusal in filter(None, answers):
            log.warning("Cannot connect to one of the brokers: %s", refusal)

    def _refusal(self, context: ssl.SSLContext, server: str) -> str | None:
        host, _, port = server.rpartition(":")
        host = host.strip("[]")
        try:
            with socket.create_connection((host, int(port)), self._patience) as plain:
                context.wrap_socket(plain, server_hostname=host).close()
        except ssl.SSLCertVerificationError as error:
            cause, mend = error.verify_message.rstrip("."), _MENDS.get(error.verify_code)
            return f"the certificate of {server} is refused: {cause}. {mend or _OTHERWISE}"
        return None


def _context(settings: Settings) -> ssl.SSLContext:
    ca, cert, key = settings.kafka_ca_file, settings.kafka_cert_file, settings.kafka_key_file
    password = settings.secret("kafka_key_password")
    if bool(cert) != bool(key):
        raise UserError("Mutual TLS needs both kafka_cert_file and kafka_key_file.")
    with attempting(f"use kafka_ca_file {ca}"):
        context = ssl.create_default_context(cafile=ca or None)
    mend = "They must be a pair of PEM files, and an encrypted key needs kafka_key_password."
    with attempting(f"use kafka_cert_file {cert} with kafka_key_file {key}", mend):
        if cert:
            # Given no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(cert, key, lambda: password)
    return context
