"""Act on motorloop's predictions from another program, through an MQTT broker.

motorloop decode s1.model --stream amp --mqtt mqtt://localhost
python examples/mqtt_subscriber.py localhost 1883
"""

import asyncio
import json
import sys

import aiomqtt


async def follow(host: str = "localhost", port: str = "1883") -> None:
    async with aiomqtt.Client(host, int(port)) as client:
        await client.subscribe("motorloop/motorloop/+")
        print("Listening.", flush=True)
        state = None
        async for message in client.messages:
            record = json.loads(message.payload)
            if record["kind"] == "prediction" and record["valid"]:
                print(record["sample"], record.get("label") or record["values"], flush=True)
            elif record["kind"] == "status" and record["state"] != state:
                # A device should stand still in every state but "running".
                state = record["state"]
                print("The decoder is", state, flush=True)


if __name__ == "__main__":
    # aiomqtt needs a selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(follow(*sys.argv[1:]))
