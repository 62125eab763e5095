"""`view --foxglove`, with a WebSocket client that speaks Foxglove's protocol."""

import asyncio
import json
import signal
import socket
import struct
import subprocess
import sys

import aiohttp
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from microslam_host import cli
from microslam_host.errors import UserError
from microslam_host.link.foxglove import Foxglove

TOPICS = ("/pose", "/scan", "/map", "/tf_static")


async def first_messages(url):
    """Each is decoded by the schema that the server gave."""
    channels, found = {}, {}
    async with (
        asyncio.timeout(20),
        aiohttp.ClientSession() as session,
        session.ws_connect(url, protocols=["foxglove.sdk.v1"]) as link,
    ):
        while len(found) < len(TOPICS):
            data = (await link.receive()).data
            if isinstance(data, bytes):
                channel = channels[struct.unpack_from("<I", data, 1)[0]]
                store, kind = get_typestore(Stores.EMPTY), channel["schemaName"]
                store.register(get_types_from_msg(channel["schema"], kind))
                found[channel["topic"]] = store.deserialize_cdr(data[13:], kind)
            elif (message := json.loads(data))["op"] == "advertise":
                new = {c["id"]: c for c in message["channels"] if c["topic"] in TOPICS}
                channels |= new
                wanted = [{"id": number, "channelId": number} for number in new]
                await link.send_json({"op": "subscribe", "subscriptions": wanted})
            elif "Unknown channel" in message.get("message", ""):
                # The SDK advertises a channel a moment before it takes subscriptions to it.
                number = int(message["message"].split()[-1])
                wanted = [{"id": number, "channelId": number}]
                await link.send_json({"op": "subscribe", "subscriptions": wanted})
    return found


def test_a_late_client_gets_the_topics_and_no_file_is_written(tmp_path):
    pytest.importorskip("foxglove")
    flags = "--virtual --no-record --no-browser --json --http-port 0 --foxglove --foxglove-port 0"
    command = [sys.executable, "-m", "microslam_host", "view", *flags.split()]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as view:
        try:
            assert "url" in json.loads(view.stdout.readline())
            url = json.loads(view.stdout.readline())["foxglove"]
            assert url.startswith("ws://127.0.0.1:")
            asyncio.run(first_messages(url))
            found = asyncio.run(first_messages(url))
        finally:
            view.send_signal(signal.SIGTERM)
        assert json.loads(view.stdout.read()) == {"recordings": []}
    assert view.returncode == 0 and not list(tmp_path.iterdir())
    assert found["/pose"].pose.position.x == pytest.approx(0, abs=0.05)
    assert (found["/scan"].ranges > 0.3).sum() > 300
    assert found["/tf_static"].transforms[0].child_frame_id == "laser"
    assert found["/map"].info.resolution == pytest.approx(0.05)


def test_a_port_in_use_is_named():
    pytest.importorskip("foxglove")
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(UserError, match="-port"):
        Foxglove(*taken.getsockname())


def test_without_the_extra_it_names_the_line_that_installs_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "foxglove", None)
    assert cli.main(["view", "loop://", "--foxglove", "--no-record"]) == 2
    assert 'pip install "microslam[foxglove]"' in capsys.readouterr().err
