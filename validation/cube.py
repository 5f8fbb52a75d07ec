"""A collision rate by the Cube method of debris models, which shares no physics with deskim.

Space is cut into cubes. Two bodies that a random snapshot finds in one cube collide at the rate
of a gas: their cross-section, times their relative speed, over the cube's volume.
"""

import numpy as np

GM_M3_S2, RADIUS_M, J2 = 3.986004418e14, 6_378_137.0, 1.08263e-3
SIDE_M = 10e3


def axes_at(bodies, t_s):
    """The unit vectors to each periapsis and a quarter of a turn on, after J2 has acted."""
    a_m, cos_i, sin_i = bodies.a_m, np.cos(bodies.i_rad), np.sin(bodies.i_rad)
    turn = t_s * J2 * np.sqrt(GM_M3_S2 / a_m**3) * (RADIUS_M / (a_m * (1 - bodies.e**2))) ** 2
    raan = bodies.raan_rad - 1.5 * turn * cos_i
    argp = bodies.argp_rad + 0.75 * turn * (5 * cos_i**2 - 1)
    node = np.array([np.cos(raan), np.sin(raan), 0 * raan])
    highest = np.array([-np.sin(raan) * cos_i, np.cos(raan) * cos_i, sin_i])
    return (
        np.cos(argp) * node + np.sin(argp) * highest,
        np.cos(argp) * highest - np.sin(argp) * node,
    )


def pairs_in_one_cube(positions_m):
    x, y, z = np.floor(positions_m / SIDE_M).astype(np.int64)
    cubes = (x * 2**20 + y) * 2**20 + z
    order, pairs = np.argsort(cubes), [np.empty((2, 0), int)]
    cubes = cubes[order]
    for gap in range(1, len(cubes)):
        same = np.flatnonzero(cubes[gap:] == cubes[:-gap])
        if not len(same):
            break
        pairs.append([order[same], order[same + gap]])
    return np.hstack(pairs)


def rate_per_s(bodies, t_s, snapshots=300):
    """The mean over snapshots of the orbits at one time, with the bodies at random phases."""
    rng, (along, across) = np.random.default_rng(int(t_s)), axes_at(bodies, t_s)
    a_m, e, total = bodies.a_m, bodies.e, 0.0
    b_m, motion_rad_s = a_m * np.sqrt(1 - e**2), np.sqrt(GM_M3_S2 / a_m**3)
    for _ in range(snapshots):
        # An even draw of the eccentric anomaly, weighted by the time spent there.
        anomaly = rng.uniform(0, 2 * np.pi, len(a_m))
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        dwell = 1 - e * cos
        one, two = pairs_in_one_cube(a_m * (cos - e) * along + b_m * sin * across)
        velocities_m_s = motion_rad_s / dwell * (b_m * cos * across - a_m * sin * along)
        speeds_m_s = np.linalg.norm(velocities_m_s[:, one] - velocities_m_s[:, two], axis=0)
        areas_m2 = np.pi * (bodies.radius_m[one] + bodies.radius_m[two]) ** 2
        total += np.sum(dwell[one] * dwell[two] * areas_m2 * speeds_m_s)
    return total / snapshots / SIDE_M**3
