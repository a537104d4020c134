"""Every kind of fault. Each aims at the swarm as it is just then, and most are later undone."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.campaign.following import MOTIONS
from benchmarks.campaign.judge.log import Disturbance, Flags, Floats, Log, rows
from benchmarks.campaign.missions import GAP_S, Mission, draw_gap, draw_zone
from benchmarks.campaign.world import World
from swarm_formation.flight.plan import Plan
from swarm_formation.scenario.planner import Planner
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.vehicles.simulation import PUSH_MPS

OUTAGE_S = (0.2, 3.0)  # of the planner, or of the link to the vehicles
MOTION_AFTER_S = 4.0  # how long the array or the work areas go on moving after the last fault
PILOT_STOP_S = 6.0  # a drone that is stopped dead overshoots and comes back within this
PILOT_ACCEL_MPS2 = 3.0
LOWEST_PILOT_M = 2.0


def turn_array(world: World) -> None:
    heading = world.scenario.base_station.heading_deg
    turn = world.rng.uniform(25.0, 100.0) * (-1.0 if heading > 0.0 else 1.0)
    world.set({"base_station.heading_deg": round(heading + turn)})


def move_array(world: World) -> None:
    """It stays behind where it began, away from the pads."""
    height = world.scenario.base_station.position_m[2]
    world.set(
        {"base_station.position_m": (-world.rng.uniform(0, 5), world.rng.uniform(-8, 8), height)}
    )


def raise_separation(world: World) -> None:
    limits, factor = world.scenario.limits, world.rng.uniform(1.1, 1.5)
    values = {"limits.min_separation_m": factor * limits.min_separation_m}
    if limits.min_vertical_separation_m:
        values["limits.min_vertical_separation_m"] = factor * limits.min_vertical_separation_m
    world.set(values)


def tighten_limit(world: World) -> None:
    limits, flight = world.scenario.limits, world.scenario.flight
    key, value = [
        ("flight.max_speed_mps", max(0.6 * flight.max_speed_mps, 3.0)),
        ("flight.max_climb_mps", 2.0),
        ("limits.max_altitude_m", max(0.75 * limits.max_altitude_m, 20.0)),
        ("limits.min_range_m", min(limits.min_range_m + 5.0, limits.max_range_m / 2.0)),
    ][world.rng.integers(4)]
    world.set({key: value})


def impossible_limit(world: World) -> None:
    """A floor on the SINR that no formation reaches."""

    def undo() -> None:
        world.troubles.discard("limits.min_sinr_db")
        world.set({"limits.min_sinr_db": -math.inf})

    world.troubles.add("limits.min_sinr_db")
    world.set({"limits.min_sinr_db": 90.0})
    _usually(world, undo)


def new_zone(world: World) -> None:
    """In the way of a fast drone, or on top of a slow one."""
    place = _ahead_of(world, _victim(world), world.rng.uniform(0.0, 3.0))
    name, size = f"new{len(world.volumes)}_{world.row}", world.rng.uniform(1.5, 3.0)
    world.set(*draw_zone(world.rng, name, place[:2], size))


def order(world: World, name: str) -> None:
    world.command(name)
    if name == "hold" or (name == "land" and world.rng.random() < 0.4):
        _usually(world, partial(world.command, "resume"))


def silence(world: World, everyone: bool = False) -> None:
    drones = world.present & world.swarm.connected if everyone else _one(world, _victim(world))
    names = _troubled(world, drones)

    def undo() -> None:
        world.note(f"{', '.join(names)} heard again")
        flown_by_hand = world.swarm.uncontrolled.copy()
        world.swarm.join(names)
        world.swarm.uncontrolled[:] = flown_by_hand

    world.note(f"{', '.join(names)} silent")
    world.swarm.silence(names)
    if everyone:
        world.later(world.rng.uniform(*OUTAGE_S), undo)
    else:
        _usually(world, undo)


def pilot(world: World) -> None:
    """A pilot stops a drone dead, or flies it at its nearest neighbour, and may hand it back."""
    drone = _victim(world)
    [name] = _troubled(world, _one(world, drone))
    if world.rng.random() < 0.5:
        flown, seconds = None, PILOT_STOP_S
    else:
        flown = _pilots_flight(
            world, drone, world.rng.uniform(1.0, 5.0) * _to_nearest(world, drone)
        )
        seconds = flown.end_time - world.now
    world.note(f"a pilot {'stops' if flown is None else 'flies'} {name}")
    world.swarm.take_over([name], flown)
    _disturb(world, "pilot", drone, seconds)

    def hand_back() -> None:
        world.note(f"the pilot hands {name} back")
        world.swarm.uncontrolled[drone] = False

    _usually(world, hand_back)


def push(world: World) -> None:
    drone, metres = _victim(world), world.rng.uniform(1.0, 6.0)
    way = world.rng.normal(size=3) * [1.0, 1.0, 0.3]
    way = _to_nearest(world, drone) if world.rng.random() < 0.5 else way / np.linalg.norm(way)
    if world.swarm.vehicles.positions[drone, 2] + metres * way[2] > LOWEST_PILOT_M / 2.0:
        [name] = _troubled(world, _one(world, drone))
        world.note(f"{name} is pushed by {np.round(metres * way, 1).tolist()} m")
        world.swarm.push([name], (metres * way).tolist())
        _disturb(world, "push", drone, metres / PUSH_MPS + 0.1)


def newcomer(world: World, where: str) -> None:
    """A drone appears on a pad beside the others, in the air, or uncontrolled in someone's way."""
    if world.present.all():
        return
    drone, rng, limits = int(world.present.argmin()), world.rng, world.scenario.limits
    if where == "ahead":
        victim = _victim(world)
        place = _ahead_of(world, victim, rng.uniform(0.8, 2.5), limits.min_separation_m / 2.0)
        place += rng.normal(scale=0.2, size=3)
    else:
        way = rng.normal(size=3) * [1.0, 1.0, 0.5]
        away = rng.uniform(1.0, 3.0) * (limits.min_separation_m + limits.margin_m)
        place = world.swarm.vehicles.positions[_victim(world)] + away * way / np.linalg.norm(way)
    place[2] = 0.0 if where == "pad" else max(place[2], LOWEST_PILOT_M)
    world.present[drone] = True
    [name] = _troubled(world, _one(world, drone))
    world.note(
        f"{name} appears at {np.round(place, 1).tolist()}" + (where == "ahead") * ", uncontrolled"
    )
    world.swarm.vehicles.positions[drone] = place
    world.swarm.take_over([name])  # so that it hovers where it now is
    world.swarm.connected[drone], world.swarm.uncontrolled[drone] = True, where == "ahead"
    world.pads[drone] = place if where == "pad" else np.nan
    _disturb(world, "newcomer", drone, 0.0)


def restart(world: World) -> None:
    world.note("the planner is killed")
    world.stop_planner()
    world.later(world.rng.uniform(*OUTAGE_S), world.start_planner)


def miss_plans(world: World, lost: bool, everyone: bool) -> None:
    """Plans are lost, or queue and arrive late. Something then makes the planner send one."""
    drones = world.present & (everyone | (world.rng.random(len(world.ids)) < 0.3))
    drones[_victim(world)] = True
    seconds = world.rng.uniform(*OUTAGE_S)
    until = world.lost_until if lost else world.stalled_until
    until[drones] = np.maximum(until[drones], world.row + rows(seconds))
    whom = "all" if everyone else ", ".join(np.array(world.ids)[drones])
    world.note(f"plans for {whom} are {'lost' if lost else 'held up'} for {seconds:.1f} s")
    world.later(seconds, lambda: None)  # the mission lasts at least until then
    if world.rng.random() < 0.5:
        world.later(world.rng.uniform(0.0, seconds), partial(turn_array, world))


def clock_jump(world: World) -> None:
    seconds = round(world.rng.uniform(0.5, 20.0), 1)
    world.note(f"the clock jumps back by {seconds} s")
    world.clock_offset -= seconds
    world.swarm.advance(world.now)


def low_rate(world: World) -> None:
    world.note("the measured rates fall by 30%")
    world.rate_share = 0.7
    world.troubles.add("rate")


def slow_job(world: World) -> None:
    world.job_delay = world.rng.uniform(1.0, 4.0)
    world.note(f"jobs now take {world.job_delay:.1f} s longer")
    world.later(GAP_S[1], partial(setattr, world, "job_delay", 0.0))
    world.command("replan")


FAULTS: dict[str, Callable[[World], None]] = {
    "array turns": turn_array,
    "array moves": move_array,
    "separation raised": raise_separation,
    "limit tightened": tighten_limit,
    "impossible limit": impossible_limit,
    "new zone": new_zone,
    "hold": partial(order, name="hold"),
    "land": partial(order, name="land"),
    "replan": partial(order, name="replan"),
    "one silent": silence,
    "all silent": partial(silence, everyone=True),
    "pilot": pilot,
    "push": push,
    "newcomer on a pad": partial(newcomer, where="pad"),
    "newcomer in the air": partial(newcomer, where="air"),
    "newcomer ahead": partial(newcomer, where="ahead"),
    "restart": restart,
    "plans lost": partial(miss_plans, lost=True, everyone=True),
    "plans late": partial(miss_plans, lost=False, everyone=True),
    "plans lost for some": partial(miss_plans, lost=True, everyone=False),
    "plans late for some": partial(miss_plans, lost=False, everyone=False),
    "clock jumps back": clock_jump,
    "low rate": low_rate,
    "slow job": slow_job,
}
# Each kind is drawn as often as it stands here. Those that move drones the most stand twice.
KINDS = (*FAULTS, "array turns", "one silent", "pilot", "push", "newcomer ahead", "restart")


def fly(mission: Mission, make_planner: Callable[[Scenario], Planner] = Planner) -> Log:
    world = World(mission, make_planner)
    if mission.motion:
        MOTIONS[mission.motion](world, mission.faults[-1][0] + MOTION_AFTER_S)
    for time, kind in mission.faults:
        world.later(time, partial(FAULTS[kind], world))
    if mission.lands:
        world.later(mission.faults[-1][0] + draw_gap(world.rng), partial(world.command, "land"))
    return world.fly()


def _usually(world: World, undo: Callable[[], None]) -> None:
    """Undo a fault after a while, or one time in four never."""
    if world.rng.random() < 0.75:
        world.later(2.0 * draw_gap(world.rng), undo)


def _victim(world: World) -> int:
    """The fastest drone that is controlled and heard, or any of them."""
    swarm = world.swarm
    candidates = np.flatnonzero(world.present & swarm.connected & ~swarm.uncontrolled)
    candidates = candidates if len(candidates) else np.flatnonzero(world.present)
    if world.rng.random() < 0.4:
        return int(world.rng.choice(candidates))
    return int(candidates[np.linalg.norm(swarm.vehicles.velocities[candidates], axis=1).argmax()])


def _one(world: World, drone: int) -> Flags:
    return np.arange(len(world.ids)) == drone


def _troubled(world: World, drones: Flags) -> list[str]:
    names = [world.ids[k] for k in np.flatnonzero(drones)]
    world.troubles.update(names)
    return names


def _disturb(world: World, kind: str, drone: int, seconds: float) -> None:
    world.disturbances.append(Disturbance(kind, drone, world.row, world.row + rows(seconds)))
    world.later(seconds, lambda: None)  # the mission lasts at least until then


def _ahead_of(world: World, drone: int, seconds: float, metres: float = 0.0) -> Floats:
    """Where a drone's velocity takes it, and `metres` further; above it if it is at rest."""
    vehicles = world.swarm.vehicles
    velocity = vehicles.velocities[drone] + [0.0, 0.0, 1e-6]
    return vehicles.positions[drone] + velocity * (seconds + metres / np.linalg.norm(velocity))


def _to_nearest(world: World, drone: int) -> Floats:
    offsets = np.delete(
        world.swarm.vehicles.positions - world.swarm.vehicles.positions[drone], drone, 0
    )
    distances = np.linalg.norm(offsets, axis=1)
    return offsets[distances.argmin()] / distances.min()


def _pilots_flight(world: World, drone: int, cruise: Floats) -> Plan:
    """Change to the `cruise` velocity, keep it for a few seconds, and stop, never too low."""
    vehicles = world.swarm.vehicles
    velocities = np.array([vehicles.velocities[drone], cruise, cruise, np.zeros(3)])
    spans = np.linalg.norm(np.diff(velocities, axis=0), axis=1) / PILOT_ACCEL_MPS2 + 0.1
    spans[1] = world.rng.uniform(0.5, 3.0)
    moves = spans[:, None] * (velocities[:-1] + velocities[1:]) / 2.0
    positions = vehicles.measured_positions[drone] + np.vstack([np.zeros(3), moves.cumsum(axis=0)])
    low = np.append(False, positions[1:, 2] < LOWEST_PILOT_M)
    positions[low, 2], velocities[low, 2] = LOWEST_PILOT_M, 0.0
    return Plan.in_step(
        world.now + np.append(0.0, spans.cumsum()), positions[None], velocities[None]
    )
