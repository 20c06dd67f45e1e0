"""Who is let in. Every request here goes to the server that the test started."""

import http.client
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import rovi_web
from rovi_cli.main import main

HANDSHAKE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


def status(server, path, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    try:
        connection.request("GET", path, headers=headers or {})
        return connection.getresponse().status
    finally:
        connection.close()


def test_every_request_and_socket_needs_the_token_the_host_and_the_origin(serve):
    server = serve(allowed_hosts=["robot.test"]).server
    url = urlsplit(server.url)
    assert url.hostname == "127.0.0.1"
    home, same_origin = url.path, {"Origin": f"http://{url.netloc}"}
    for path, headers, expected in [
        (home, {}, 200),
        (home[:-1], {}, 302),
        (f"{home}main.js", same_origin, 200),
        (home, {"Host": f"localhost:{server.port}"}, 200),
        (home, {"Host": "robot.test:9000"}, 200),
        (f"{home}socket", HANDSHAKE | same_origin, 101),
        (f"{home}..%2Fsettings.py", {}, 404),
        ("/", {}, 403),
        ("/main.js", {}, 403),
        (f"{home[:-2]}/", {}, 403),
        ("/%C3%A9/", {}, 403),
        ("/socket", HANDSHAKE | same_origin, 403),
        ("/wrong/socket", HANDSHAKE | same_origin, 403),
        (home, {"Host": f"other.test:{server.port}"}, 403),
        (home, {"Host": "["}, 403),
        (home, {"Origin": "http://other.test"}, 403),
        (f"{home}socket", HANDSHAKE, 403),
        (f"{home}socket", HANDSHAKE | {"Origin": "null"}, 403),
        (f"{home}socket", HANDSHAKE | {"Origin": f"http://127.0.0.1:{server.port + 1}"}, 403),
    ]:
        assert status(server, path, headers) == expected, (path, headers)


def test_a_second_server_takes_another_port_and_another_token(serve):
    first = serve().server
    second = serve(port=first.port).server
    assert second.port != first.port
    assert status(second, urlsplit(first.url).path) == 403


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--port", "70000"], "0 to 65535"),
        (["--stack", "floor"], "depth_perception"),
        (["--camera", "a b"], "not a name"),
        (["--namespace", "7 robots"], "with a letter"),
    ],
)
def test_the_verb_names_a_bad_option(words, said, capsys):
    assert main(["view", *words]) == 2
    assert said in capsys.readouterr().err


def test_the_page_names_no_other_site_and_parses_no_markup():
    files = list((Path(rovi_web.__file__).parent / "page").iterdir())
    assert files
    for path in files:
        assert not re.search(r"https?://|innerHTML|insertAdjacentHTML", path.read_text()), path
