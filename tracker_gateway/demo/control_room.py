"""The demo's live calls. Its dispatcher knows only what the API tells any dispatch system."""

import asyncio
import time
from collections.abc import Mapping

import httpx

from firmware_sim.live import LiveFleet
from firmware_sim.service.responses import EmergencyCall
from relocator.base.units import parse_time

FIRST_CALL_S = 20.0
CALL_EVERY_S = 75.0  # evenly: by chance alone, a visitor could watch ten minutes of nothing
_TAKING_S = 6.0
_LEFT_FREE = 4  # with fewer, none can be spared to move up
_POLL_S = 1.0


class ControlRoom:
    """It takes calls of its own, and has the crews drive to those that a visitor gives them."""

    def __init__(
        self, fleet: LiveFleet, api: httpx.AsyncClient, call_signs: Mapping[str, str]
    ) -> None:
        self._fleet, self._api = fleet, api
        self._crews = {call_signs[vehicle.device]: vehicle.crew for vehicle in fleet.vehicles}
        self._next_call = time.time() + FIRST_CALL_S
        self._waiting: EmergencyCall | None = None

    async def run(self) -> None:
        for call_sign in self._crews:  # as a dispatch system would when it connects
            status = {"status": "available"}
            await self._api.post(f"vehicles/{call_sign}/status", json=status, timeout=120)
        while True:
            await asyncio.sleep(_POLL_S)
            try:
                await self._follow_the_visitor()
                await self._work_own_calls()
            except httpx.HTTPError:
                continue  # the gateway is busy; if it has gone, the fleet's own link says so

    async def _follow_the_visitor(self) -> None:
        dispatcher, now = self._fleet.dispatcher, time.time()
        answer = await self._api.get("calls", params={"open": True})
        for call in answer.raise_for_status().json()["items"]:
            for sent in call["responses"]:
                crew = self._crews.get(sent["vehicle"])
                if not crew or sent["status"] != "dispatched" or crew.free_from > now:
                    continue
                if self._waiting and self._waiting.id == call["id"]:
                    self._waiting = None
                where = call["lat"], call["lon"]
                scene = self._fleet.city.roadside(self._fleet.city.to_place(*where))
                received = parse_time(call["received"]).timestamp()
                taken = EmergencyCall(call["id"], received, scene, *where, call["priority"])
                dispatcher.send(crew, taken, now)

    async def _work_own_calls(self) -> None:
        fleet, now = self._fleet, time.time()
        if call := self._waiting:
            if now >= call.received + _TAKING_S:
                await self._send_the_nearest(call)
        elif now >= self._next_call:
            self._next_call = now + CALL_EVERY_S
            if sum(crew.free_from <= now for crew in self._crews.values()) > _LEFT_FREE:
                self._waiting = fleet.dispatcher.new_call(fleet.city.draw_call(fleet.rng), now)

    async def _send_the_nearest(self, call: EmergencyCall) -> None:
        if (await self._api.get(f"calls/{call.id}")).raise_for_status().json()["cancelled"]:
            self._waiting = None
            return
        answer = await self._api.get("nearest", params={"lat": call.lat, "lon": call.lon})
        for vehicle in answer.raise_for_status().json()["items"]:
            crew, now = self._crews.get(vehicle["vehicle"]), time.time()
            if crew and crew.free_from <= now:
                self._fleet.dispatcher.send(crew, call, now)
                self._waiting = None
                return
