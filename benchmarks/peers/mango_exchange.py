"""mango's side of the exchange: each agent in a ring asks the next, again after each reply."""

import asyncio
import json
import sys
import time

import mango

work = json.load(sys.stdin)


class Peer(mango.Agent):
    def __init__(self):
        super().__init__()
        self.total, self.done = 0.0, asyncio.Event()

    def ask(self, number):
        self.schedule_instant_message({"number": number}, self.next)

    def handle_message(self, content, meta):
        if "price" not in content:
            reply = content | {"price": content["number"] / 2}
            self.schedule_instant_message(reply, mango.sender_addr(meta))
            return
        self.total += content["price"]
        if content["number"] < work["requests"]:
            self.ask(content["number"] + 1)
        else:
            self.done.set()


async def main():
    container = mango.create_tcp_container(("127.0.0.1", 0), auto_port=True)
    peers = [container.register(Peer()) for _ in range(work["agents"])]
    async with mango.activate(container):
        began = time.perf_counter()
        for peer, following in zip(peers, peers[1:] + peers[:1], strict=True):
            peer.next = following.addr
            peer.ask(1)
        for peer in peers:
            await peer.done.wait()
        seconds = time.perf_counter() - began
    print(json.dumps({"seconds": seconds, "prices": [peer.total for peer in peers]}))


asyncio.run(main())
