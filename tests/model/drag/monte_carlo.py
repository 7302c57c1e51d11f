"""Drag from molecules flown forward onto boxes and spheres. It shares no code with rhocube."""

import numpy as np

from rhocube.drag import Sphere


def single_collision_area(parts, flight, s, tw_over_t=0.3, count=300_000):
    """Cx Fm of spheres and unturned boxes. `flight(random, count)` gives directions of flight."""
    random = np.random.default_rng(1)
    centres = np.array([part.position_m for part in parts])
    halves = np.array(
        [[p.radius_m] * 3 if isinstance(p, Sphere) else np.divide(p.size_m, 2) for p in parts]
    )
    low, high = (centres - halves).min(axis=0) - 1e-6, (centres + halves).max(axis=0) + 1e-6
    ahead = flight(random, count)
    ahead = ahead / np.linalg.norm(ahead, axis=-1, keepdims=True)
    velocity = random.normal(0, 0.5**0.5, (count, 3)) - s * ahead

    # Each molecule enters the bounding box through one of the three walls that face it.
    inflow = np.cumsum(abs(velocity) * np.prod(high - low) / (high - low), axis=1)
    wall = (inflow < random.random((count, 1)) * inflow[:, 2:]).sum(axis=1)
    start = random.uniform(low, high, (count, 3))
    start = np.where(np.eye(3)[wall], np.where(velocity > 0, low, high), start)

    first, normal = np.full(count, np.inf), np.zeros((count, 3))
    for part, centre, half in zip(parts, centres, halves, strict=True):
        meet = _meet_sphere if isinstance(part, Sphere) else _meet_box
        time, outward = meet(start - centre, velocity, half)
        sooner = (time > 0) & (time < first)
        first[sooner], normal[sooner] = time[sooner], outward[sooner]

    # A diffuse wall sends molecules off at a mean normal speed of sqrt(pi k Tw / 2 m).
    momentum = np.sum((np.sqrt(np.pi * tw_over_t) / 2 * normal - velocity) * ahead, axis=1)
    return 2 * np.mean(np.isfinite(first) * inflow[:, 2] * momentum) / s**2


def _meet_box(start, velocity, half):
    near, far = ((side * np.sign(velocity) * half - start) / velocity for side in (-1, 1))
    time = np.where(near.max(axis=1) <= far.min(axis=1), near.max(axis=1), np.inf)
    return time, -np.sign(velocity) * np.eye(3)[near.argmax(axis=1)]


def _meet_sphere(start, velocity, half):
    a, b = np.sum(velocity**2, axis=1), np.sum(start * velocity, axis=1)
    discriminant = b**2 - a * (np.sum(start**2, axis=1) - half[0] ** 2)
    time = (-b - np.sqrt(abs(discriminant))) / a
    return np.where(discriminant > 0, time, np.inf), (start + time[:, None] * velocity) / half


def fixed(*direction):
    return lambda random, count: np.array(direction, float)


def spinning_about_z(random, count):
    angle = random.uniform(0, 2 * np.pi, count)
    return np.stack([np.cos(angle), np.sin(angle), np.zeros(count)], axis=1)


def tumbling(random, count):
    return random.normal(size=(count, 3))
