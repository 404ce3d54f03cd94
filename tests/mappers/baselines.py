"""schweiger, alsam-farup and variational, transcribed literally: float64, polygons, and sums over every pixel.

Each takes linear source RGB with 1 at the ceiling, and two `papers.Solid`s.
"""

from itertools import product

import numpy as np

from tests.colorimetry.reference_spaces import colour
from tests.mappers import papers


def to_uv(xyz):
    return colour.xy_to_Luv_uv(colour.XYZ_to_xy(xyz))


def polygon(solid, luminance):
    """The corners, in u'v', of the cube's slice at a luminance: where the slice cuts the cube's edges."""
    weights, corners = solid.matrix[1], []
    for free, fixed in product(range(3), product((0, 1) if solid.ceiling else (0,), repeat=2)):
        rgb = np.insert(np.array(fixed, float), free, 0)
        rgb[free] = (luminance - weights @ rgb) / weights[free]
        if solid.legal(rgb):
            corners.append(to_uv(solid.matrix @ rgb))
    return np.array(corners)


def reach(corners, white, direction):
    """How far the ray from white goes before it leaves the polygon."""
    points = (corners - white) @ [1, 1j] / (direction @ [1, 1j])  # the ray is now the positive real axis
    points = points[np.argsort(np.angle(points))]
    below, above = points[points.imag < 0][-1], points[points.imag >= 0][0]
    return (below + (above - below) * below.imag / (below.imag - above.imag)).real


def bezier(r, a, beta):
    t = np.linspace(0, 1, 20_001)[:, None]
    curve = (1 - t) ** 2 * [1 - beta, 1 - beta] + 2 * t * (1 - t) * [1, 1] + t**2 * [1 + a, 1]
    return r if r < 1 - beta else np.interp(r, *curve.T)


def schweiger(rgb, source, target, beta=0.2):
    white, out = to_uv(target.matrix.sum(axis=1)), []
    for xyz in rgb @ source.matrix.T:
        direction = to_uv(xyz) - white
        to_target, to_source = (reach(polygon(solid, xyz[1]), white, direction) for solid in (target, source))
        uv = white + direction * to_target * bezier(1 / to_target, max(to_source / to_target - 1, 0), beta)
        out.append(np.linalg.solve(target.matrix, xyz[1] * colour.xy_to_XYZ(colour.Luv_uv_to_xy(uv))))
    return np.array(out)


def alsam_farup(picture, source, target, iterations=20):
    p = papers.converted(picture, source, target)
    grey = (p @ target.matrix[1])[..., None]
    d = p - grey
    with np.errstate(divide="ignore"):
        n = np.maximum(-d / grey, d / (1 - grey) if target.ceiling else -np.inf).max(axis=-1)
        s = most = np.minimum(1, 1 / n)
    least = np.clip((p.max(axis=-1) / 8 - grey[..., 0]) / d.max(axis=-1), 0, most)  # above zero only for deep blues
    for _ in range(iterations):
        e = np.pad((s - 1)[..., None] * d, ((1, 1), (1, 1), (0, 0)), "edge")
        m = (e[:-2, 1:-1] + e[2:, 1:-1] + e[1:-1, :-2] + e[1:-1, 2:]) / 4
        s = np.clip(1 + (m * d).sum(axis=-1) / (d * d).sum(axis=-1), least, most)
    return grey + s[..., None] * d


def sign(z):
    square = z * z
    return z * (5.3833 + square * (-19.7388 + square * (30.7925 - 15.7104 * square)))


def variational_run(picture, source, target, sigma, xy_clip):
    """Each pixel's colour where it first enters the target, shape (n, 3)."""
    places = np.indices(picture.shape[:2]).reshape(2, -1).T
    weights = np.exp(-((places[:, None] - places) ** 2).sum(axis=-1) / (2 * sigma**2))
    weights /= weights.sum(axis=1, keepdims=True)
    top = 1 if target.ceiling else picture.max()
    i = i0 = (picture.reshape(-1, 3).T / top) ** (1 / 2.2)
    mu, beta, dt = i0.mean(axis=1, keepdims=True), 1, 0.1
    last = papers.converted(picture.reshape(-1, 3), source, target)
    result, done = last.copy(), target.legal(last)
    for gamma in -0.03 * np.arange(101):
        alpha, change = abs(gamma) / 20, 1
        while change >= 0.005:
            r = np.array([(weights * sign(plane[:, None] - plane)).sum(axis=1) for plane in i])
            new = ((i + dt * (alpha * mu + beta * i0 + gamma * r / 2)) / (1 + dt * (alpha + beta))).clip(0, 1)
            change, i = np.abs(new - i).max(), new
        now = papers.converted(top * i.T**2.2, source, target)
        for pixel in np.flatnonzero(target.legal(now) & ~done):
            line = np.linspace(last[pixel], now[pixel], 1001)
            result[pixel], done[pixel] = line[target.legal(line).argmax()], True
        last = now
        if done.all():
            break
    return np.where(done[:, None], result, xy_clip(last))


def variational(picture, source, target):
    def xy_clip(converted):
        return papers.xy_clip(converted, target, target)

    p = papers.converted(picture.reshape(-1, 3), source, target)
    sigmas = np.array([50, 100, 150, 200]) * max(picture.shape[:2]) / 768
    runs = np.array([variational_run(picture, source, target, sigma, xy_clip) for sigma in sigmas])
    errors = np.linalg.norm(target.coordinates(runs) - target.coordinates(p), axis=-1)
    weights = np.exp(errors.min(axis=0) - errors)[..., None]
    move = (weights * runs).sum(axis=0) / weights.sum(axis=0) - p
    length, longest = np.linalg.norm(move, axis=1), 3 * np.linalg.norm(xy_clip(p) - p, axis=1)
    return xy_clip(p + move * np.minimum(1, longest / (length + 1e-30))[:, None]).reshape(picture.shape)
