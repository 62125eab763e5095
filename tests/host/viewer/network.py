"""A network between a page and the viewer, which can fall silent without closing anything."""

import asyncio
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit

from microslam_host.link.relay import Background


@contextmanager
def network(url):
    """Open its `url`. While it is not `up`, every byte is held back."""
    state, pipes, port = SimpleNamespace(up=True), set(), urlsplit(url).port

    async def pipe(reader, writer):
        with suppress(ConnectionError):
            while True:
                data = await reader.read(1 << 16)
                while not state.up:
                    await asyncio.sleep(0.02)
                if not data:
                    break
                writer.write(data)
        writer.close()

    async def join(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        for ends in (reader, far_writer), (far_reader, writer):
            pipes.add(asyncio.create_task(pipe(*ends)))

    async def end():
        listener.close()
        for task in pipes:
            task.cancel()
        await asyncio.gather(*pipes, return_exceptions=True)

    background = Background("network")
    listener = background.run(asyncio.start_server(join, "127.0.0.1", 0))
    state.url = f"http://127.0.0.1:{listener.sockets[0].getsockname()[1]}/"
    try:
        yield state
    finally:
        background.run(end())
        background.close()
