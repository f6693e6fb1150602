"""The server always binds 127.0.0.1. Only the settings that the guard reads name other hosts."""

import asyncio
import base64

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from relot.domain.errors import UserError
from relot.service.settings import Settings
from relot.web.access import guard

EVERYWHERE = "0.0.0.0:8080"
TOKEN = "azulejo:ñ"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
BASIC = {"Authorization": "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()}


def ask(method="GET", path="/v1/events", headers=None, **settings):
    async def answer(_):
        return web.Response()

    async def request():
        app = web.Application(middlewares=[guard(Settings(**settings))])
        app.router.add_route("*", "/{any:.*}", answer)
        async with TestClient(TestServer(app, host="127.0.0.1")) as client:
            return await client.request(method, path, headers=headers)

    return asyncio.run(request())


@pytest.mark.parametrize("http", ["", "localhost:1", "[::1]:1", "127.0.0.2:1"])
def test_on_loopback_a_program_needs_no_token_and_any_content_type(http):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert ask("POST", headers=form, http=http).status == 200


@pytest.mark.parametrize("http", [EVERYWHERE, "[::]:1", "plant.example:1"])
@pytest.mark.parametrize("path", ["/", "/v1/events", "/metrics/more"])
def test_off_loopback_routes_are_closed_while_no_token_is_set(http, path):
    assert ask(path=path, headers={"Authorization": "Bearer "}, http=http).status == 403


@pytest.mark.parametrize("token", ["", TOKEN])
@pytest.mark.parametrize("path", ["/metrics", "/healthz", "/readyz"])
def test_probes_and_metrics_need_no_token(path, token):
    pod = {"Host": "relot.plant.svc"}
    assert ask(path=path, headers=pod, http=EVERYWHERE, api_token=token).status == 200


@pytest.mark.parametrize("http", ["", EVERYWHERE])
@pytest.mark.parametrize("sent", ["", "Bearer", "Bearer azulejo", "Basic ñ=", f"Token {TOKEN}"])
def test_a_token_that_is_set_is_asked_for(http, sent):
    answer = ask(headers={"Authorization": sent}, http=http, api_token=TOKEN)
    assert answer.status == 401
    assert answer.headers["WWW-Authenticate"].startswith("Basic")


@pytest.mark.parametrize("http", ["", EVERYWHERE])
@pytest.mark.parametrize("sent", [BEARER, BASIC])
def test_the_token_opens_every_route_under_any_name(http, sent):
    headers = sent | {"Host": "relot.plant.example"}
    assert ask("POST", headers=headers, http=http, api_token=TOKEN).status == 200


@pytest.mark.parametrize("method", ["GET", "POST", "OPTIONS"])
@pytest.mark.parametrize(
    "page",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
)
def test_a_page_from_another_origin_is_refused_even_with_a_saved_password(method, page):
    assert ask(method, headers=page).status == 403
    assert ask(method, headers=page | BASIC, http=EVERYWHERE, api_token=TOKEN).status == 403


def test_another_site_may_link_to_the_page_but_not_submit_a_form_to_it():
    navigation = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert ask("GET", "/", navigation).status == 200
    assert ask("POST", headers=navigation).status == 403


@pytest.mark.parametrize("more", [{}, {"Sec-Fetch-Site": "same-origin"}])
def test_relots_own_page_may_post(more):
    own = {"Host": "localhost:8080", "Origin": "http://localhost:8080"}
    assert ask("POST", headers=own | more).status == 200


@pytest.mark.parametrize("path", ["/v1/events", "/metrics"])
@pytest.mark.parametrize("host", ["other.example:8080", "127.0.0.1.other.example"])
def test_a_name_rebound_to_loopback_reads_nothing(path, host):
    assert ask(path=path, headers={"Host": host, "Sec-Fetch-Site": "same-origin"}).status == 403


def test_the_token_can_come_from_a_file(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n", "utf-8")
    settings = {"http": EVERYWHERE, "api_token_file": str(tmp_path / "token")}
    assert ask(headers=BEARER, **settings).status == 200
    assert ask(**settings).status == 401


@pytest.mark.parametrize("content", [None, "\n", "one\ntwo\n"])
def test_a_token_file_without_one_token_stops_the_start(tmp_path, content):
    if content:
        (tmp_path / "token").write_text(content)
    with pytest.raises(UserError, match="api_token_file"):
        guard(Settings(api_token_file=str(tmp_path / "token")))
