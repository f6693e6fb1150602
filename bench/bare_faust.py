"""`python -m bench.bare_faust HOST:PORT TOPIC EVENTS FOLDER`: an agent that only acknowledges.

It prints events a second, from the first to the last, and runs on. Faust has its defaults, less
the work that relot does not ask of it either: decoding JSON, and the web server.
"""

import asyncio
import sys
import time

import faust


async def rate(address: str, topic: str, events: int, folder: str) -> None:
    app = faust.App(
        f"bare-{topic}",
        broker=f"kafka://{address}",
        datadir=folder,
        web_enabled=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        key_serializer="raw",
        value_serializer="raw",
    )

    @app.agent(app.topic(topic))
    async def acknowledge(stream):
        seen = 0
        async for _ in stream:
            seen += 1
            if seen == 1:
                began = time.perf_counter()
            if seen == events:
                print((events - 1) / (time.perf_counter() - began), flush=True)

    await app.start()
    await app.wait_until_stopped()


if __name__ == "__main__":
    asyncio.run(rate(sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4]))
