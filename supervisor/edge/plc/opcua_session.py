"""Opens an OPC UA session with its security, and puts each refusal into plain words."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509

from supervisor.config.gateway_addresses import Server
from supervisor.config.gateway_plc import Access
from supervisor.config.text import read_text
from supervisor.edge.plc import certificates
from supervisor.edge.plc.driver import TIMEOUT, PlcError, explain_network
from supervisor.edge.plc.folder import CERTIFICATE, KEY, trusted_path
from supervisor.edge.sockets import limit_lifetime

_HANDSHAKE = 10.0  # s for each of its steps
_SESSION = 20_000  # ms after which the server drops an abandoned session
_NEVER = 1e6  # s; the polls watch the connection
_POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
"""The best first. The older ones rest on SHA-1, and are withdrawn from the standard."""
_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "sign_and_encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_UNTRUSTED = f"it does not trust exoguard's certificate; add {CERTIFICATE} to those that it trusts"
_BAD_LOGIN = "it refuses the login; check gateway.username and the password"
_REFUSALS = {
    "BadSecurityChecksFailed": _UNTRUSTED,
    "BadCertificateUntrusted": _UNTRUSTED,
    "BadCertificateInvalid": _UNTRUSTED,
    "BadCertificateChainIncomplete": "it lacks the authority that signed exoguard's certificate",
    "BadCertificateRevoked": "exoguard's certificate has been revoked; make a new one",
    "BadCertificateTimeInvalid": "exoguard's certificate is not valid at its time; check its clock",
    "BadCertificateUriInvalid": "it refuses the URI in exoguard's certificate",
    "BadCertificateUseNotAllowed": "exoguard's certificate is not made for an OPC UA client",
    "BadSecurityPolicyRejected": "it refuses this security; check gateway.security",
    "BadSecurityModeRejected": "it refuses this security; check gateway.security",
    "BadIdentityTokenInvalid": _BAD_LOGIN,
    "BadIdentityTokenRejected": _BAD_LOGIN,
    "BadUserAccessDenied": _BAD_LOGIN,
    "BadTooManySessions": "it has no free session; close another client",
    "BadTcpEndpointUrlInvalid": "it does not know this URL; check the host name and the path",
}
_STATUSES = {
    "BadNodeIdUnknown": "the server has no such node",
    "BadAttributeIdInvalid": "this node is no variable",
    "BadNotWritable": "it is read-only",
    "BadNotReadable": "it cannot be read",
    "BadUserAccessDenied": "this login has no right to it",
    "BadTypeMismatch": "the server wants another type",
    "BadOutOfRange": "the value is outside the node's range",
}


def explain_status(code: Any) -> str:
    """Of one node."""
    words = _STATUSES.get(code.name)
    return f"{words} ({code.name})" if words else f"the server answers {code.name}"


class Secrets(NamedTuple):
    certificate: x509.Certificate
    key: bytes
    server: x509.Certificate
    password: str | None


def read_secrets(access: Access, folder: Path) -> Secrets | None:
    """They are read for each connection, so a new one needs no restart. Raises InputError."""
    assert access.url
    if access.security == "none":
        return None
    remedy = "make it with 'exoguard certificate', or write 'security: none' in the gateway section"
    own = certificates.read_certificate(folder / CERTIFICATE, remedy)
    certificates.application_uri(own)
    remedy = f"trust the server with 'exoguard certificate --trust {access.url}'"
    server = certificates.read_certificate(trusted_path(folder, access.url), remedy)
    password = read_text(Path(access.password_file)).rstrip("\n") if access.password_file else None
    return Secrets(own, certificates.read_key(folder / KEY, own), server, password)


def _client(server: Server) -> Any:
    client = Client(str(server), timeout=_HANDSHAKE, watchdog_intervall=_NEVER)
    client.name = client.description = "exoguard"
    client.application_uri = client.product_uri = "urn:exoguard"
    client.session_timeout = _SESSION
    return client


async def endpoints_of(server: Server) -> list[Any]:
    """Anyone can answer this, so nothing in it is trusted."""
    client = _client(server)
    try:
        return list(await client.connect_and_get_server_endpoints())
    finally:
        client.disconnect_socket()


def fetch_certificate(server: Server) -> x509.Certificate:
    """Raises InputError."""
    try:
        return certificate_in(asyncio.run(endpoints_of(server)))
    except Exception as error:
        raise PlcError(f"{server}: {explain(error)}") from None


def certificate_in(endpoints: list[Any]) -> x509.Certificate:
    """Of the endpoint that the default security would choose, or else of any."""
    for security in reversed(_MODES):
        for _, endpoint in _offers(endpoints, security):
            with suppress(ValueError):
                return certificates.first_certificate(endpoint.ServerCertificate or b"")
    raise PlcError("it shows no certificate; switch its security on")


def _offers(endpoints: list[Any], security: str) -> list[tuple[Any, Any]]:
    """The usable endpoints, each after its policy, and the best first."""
    policies = (security_policies.SecurityPolicyNone,) if security == "none" else _POLICIES
    return [
        (policy, endpoint)
        for policy in policies
        for endpoint in endpoints
        if (endpoint.SecurityPolicyUri, endpoint.SecurityMode) == (policy.URI, _MODES[security])
    ]


def explain(error: BaseException) -> str:
    if isinstance(error, ua.UaStatusCodeError):
        name = ua.StatusCode(error.code).name
        return f"{_REFUSALS[name]} ({name})" if name in _REFUSALS else f"it answers {name}"
    if error.__cause__ and not isinstance(error, PlcError | TimeoutError):
        return explain(error.__cause__)  # the library wraps most errors
    return explain_network(error) if isinstance(error, Exception) else "the connection was lost"


class Session:
    def __init__(self, access: Access, folder: Path) -> None:
        assert access.url
        self._access, self._server, self._folder = access, access.url, folder
        self.client = _client(access.url)
        self._securing = False

    async def open(self) -> None:
        access, client = self._access, self.client
        secrets = read_secrets(access, self._folder)
        policy, endpoint = self._choose(await endpoints_of(self._server))
        if secrets:
            self._check_identity(certificate_in([endpoint]), secrets.server)
            client.application_uri = certificates.application_uri(secrets.certificate)
            # The channel is encrypted for the trusted certificate, whatever the server has shown.
            await client.set_security(
                policy,
                certificates.as_der(secrets.certificate),
                secrets.key,
                server_certificate=certificates.as_der(secrets.server),
                mode=_MODES[access.security],
            )
            if access.username:
                client.set_user(access.username)
                client.set_password(secrets.password)
        self._securing = secrets is not None
        await client.connect()
        self._securing = False
        client.uaclient.protocol.timeout = TIMEOUT  # each request tells it to the server
        limit_lifetime(client.uaclient.protocol.transport.get_extra_info("socket"), TIMEOUT)

    def _choose(self, endpoints: list[Any]) -> tuple[Any, Any]:
        security, username = self._access.security, self._access.username
        if not (offers := _offers(endpoints, security)):
            offered = " or ".join(f"'{name}'" for name in _MODES if _offers(endpoints, name))
            others = f"only {offered}" if offered else "only policies that are withdrawn"
            remedy = "change its settings, or gateway.security"
            raise PlcError(f"it does not offer the security '{security}', but {others}; {remedy}")
        wanted = ua.UserTokenType.UserName if username else ua.UserTokenType.Anonymous
        for policy, endpoint in offers:
            if any(token.TokenType == wanted for token in endpoint.UserIdentityTokens or ()):
                return policy, endpoint
        if username:
            raise PlcError("it takes no user names; remove gateway.username")
        raise PlcError("it takes no anonymous client; add gateway.username and password_file")

    def _check_identity(self, shown: x509.Certificate, trusted: x509.Certificate) -> None:
        if shown != trusted:
            cause = f"its certificate {certificates.thumbprint(shown)} is not the trusted one"
            remedy = f"if it was renewed, run 'exoguard certificate --trust {self._server}'"
            raise PlcError(f"{cause}; {remedy}")

    def explain(self, error: Exception) -> str:
        # Where a server gives its reason as a service fault, the library only fails an assertion.
        if self._securing and isinstance(error, ConnectionError | AssertionError):
            return f"it refuses a secure channel, so probably {_UNTRUSTED}, and check its clock"
        return explain(error)

    async def close(self) -> None:
        protocol = self.client.uaclient.protocol
        try:
            await self.client.disconnect()
        finally:
            if protocol and protocol.transport:
                protocol.transport.abort()
            await asyncio.sleep(0)  # the loop closes the socket
