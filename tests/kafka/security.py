"""The test broker's secured listeners, and the certificates and accounts that open them."""

import datetime
import ipaddress

from confluent_kafka.admin import ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PASSWORD = "kiln-door-1180"
LISTENERS = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_SSL", "OPENSASL": "SASL_PLAINTEXT"}


def write_certificates(folder):
    """Self-signed, so each is its own authority. Only the client's key is encrypted."""
    now = datetime.datetime.now(datetime.UTC)
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    for who in "broker", "client":
        key = ec.generate_private_key(ec.SECP256R1())
        name = x509.Name.from_rfc4514_string(f"CN={who}")
        certificate = (
            x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
            .not_valid_before(now - datetime.timedelta(1))
            .not_valid_after(now + datetime.timedelta(1))
            .add_extension(loopback, critical=False)
            .sign(key, hashes.SHA256())
            .public_bytes(serialization.Encoding.PEM)
        )
        lock = serialization.NoEncryption()
        if who == "client":
            lock = serialization.BestAvailableEncryption(PASSWORD.encode())
        pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
        (folder / f"{who}.crt").write_bytes(certificate)
        (folder / f"{who}.key").write_bytes(pem)
        (folder / f"{who}.pem").write_bytes(pem + certificate)


def properties(folder):
    """The account `relot` may do anything, and `clerk` only what it is granted."""
    modules = "org.apache.kafka.common.security"
    accounts = f'user_relot="{PASSWORD}" user_clerk="{PASSWORD}"'
    logins = {
        "plain": f"{modules}.plain.PlainLoginModule required {accounts};",
        "scram-sha-256": f"{modules}.scram.ScramLoginModule required;",
        "scram-sha-512": f"{modules}.scram.ScramLoginModule required;",
        # Kafka's own validator of unsigned tokens, which checks the scope and the expiry.
        "oauthbearer": f"{modules}.oauthbearer.OAuthBearerLoginModule required "
        'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="stock";',
    }
    return {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "client.crt",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.opensasl.oauthbearer.connections.max.reauth.ms": 60_000,
        "sasl.enabled.mechanisms": ",".join(logins).upper(),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:CN=client;User:relot",
    } | {
        f"listener.name.{listener}.{mechanism}.sasl.jaas.config": login
        for listener in ("sasl", "opensasl")
        for mechanism, login in logins.items()
    }


def add_scram_account(admin):
    for mechanism in ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512:
        info = ScramCredentialInfo(mechanism, 4_096)
        account = UserScramCredentialUpsertion("relot", info, PASSWORD.encode())
        admin.alter_user_scram_credentials([account])["relot"].result()
