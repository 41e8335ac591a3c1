"""The clustered delay lines of 3GPP TR 38.901, between a cross-polarised panel and a terminal.

The panel stands upright at half a wavelength, with ±45° slants and the 38.901 element. The terminal
has isotropic 0°/90° pairs. Each drop has new phases, new ray coupling and a random horizontal
heading, and is scaled to unit power over its phases.
"""

import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from limfb_core.numerics.arrays import Complexes, Flags, Floats, Integers
from limfb_core.numerics.kernels import kernel

from .base import ChannelModel, Paths, ages_up_to
from .rays import DROP_LANES, HEADINGS, RAYS, Rays

_TABLES = Path(__file__).with_name("tables") / "tr38901-v19.2-cdl.json"
_FAINT = 3e-4  # A share of the power, which is worth under 0.0005 b/s/Hz to a single beam.
_SECTOR = 60  # Degrees to either side, within which several users are spread.
# Random headings leave so little ripple that a cubic through these ages is good to 0.002.
_RESOLVED = np.array([0.024, 0.055, 0.105, 0.18, 0.27, 0.37, 0.48, 0.62, 0.8, 1.05, 1.4])
_DOPPLERS = np.linspace(-1, 1, 257)  # In units of f_D.
_FAR = np.array([2, 3, 4.5, 7, 13, 40, 400])


class Profile(NamedTuple):
    """The table of one CDL model, with a row for each cluster.

    ``angles`` is (AoD, AoA, ZoD or ZoA; cluster, ray) in degrees, before the rays are coupled.
    ``powers`` is (cluster, ray), and ``leak`` the cross-polar amplitude. A ``direct`` cluster is a
    single ray.
    """

    delays: Floats
    powers: Floats
    angles: Floats
    leak: float
    direct: Flags


@cache
def profile(name: str) -> Profile:
    """Loads the table of a CDL model, such as "cdl-d", and spreads its clusters into rays."""
    tables = json.loads(_TABLES.read_text())
    model = tables["models"][name]
    delays, decibels, *centres = np.transpose(model["rows"])
    direct = (np.arange(len(delays)) == 0) & model["los"]
    offsets = np.multiply.outer(model["spreads"], np.outer(~direct, tables["ray_offsets"]))
    shares = np.where(direct[:, None], np.arange(RAYS) == 0, 1 / RAYS)
    angles = (np.array(centres)[..., None] + offsets).astype(np.float32)
    leak = 10 ** (-model["xpr_db"] / 20)
    return Profile(delays, 10 ** (decibels[:, None] / 10) * shares, angles, leak, direct)


@dataclass(frozen=True)
class ClusteredChannel(ChannelModel):
    """A CDL channel of the named ``model``, sampled at the centres of ``subbands`` subbands.

    ``spread_by_band`` is the delay spread times the bandwidth. With ``scattered_users``, each pair
    of drops has its own direction within the sector. With ``one_beam``, the faintest clusters are
    left out: only a further layer or user could use them.
    """

    model: str
    spread_by_band: float
    scattered_users: bool = False
    one_beam: bool = False

    def correlations(self, wavelengths: ArrayLike) -> Complexes:
        moved, powers = np.ravel(wavelengths), _ray_powers(self.model, self.scattered_users)
        # Each line of the spectrum stands for a triangle, or a long lag would alias.
        fading = np.sinc((_DOPPLERS[1] - _DOPPLERS[0]) * moved) ** 2
        phasors = fading * np.exp(2j * np.pi * np.outer(_DOPPLERS, moved))
        by_cluster = (_doppler_spectra(self.model) @ phasors.view(float)).view(complex)
        taps = np.fft.ifft(self._delay_phases(profile(self.model)), axis=0, norm="ortho")
        by_tap = (np.abs(taps) ** 2 * powers.sum(axis=1)) @ by_cluster
        return np.asarray(by_tap.reshape(*by_tap.shape[:2], *np.shape(wavelengths)))

    def coherence(self, wavelengths: Floats) -> Floats:
        _, azimuths, _, zeniths = np.radians(profile(self.model).angles)
        headings = np.linspace(0, np.pi, 24, endpoint=False)[:, None, None]
        dopplers = np.sin(zeniths).mean(axis=1, keepdims=True) * np.cos(azimuths - headings)
        phasors = np.exp(2j * np.pi * np.multiply.outer(wavelengths, dopplers))
        within = phasors.mean(axis=-1) @ _ray_powers(self.model).sum(axis=1)
        return np.asarray(np.sqrt(np.mean(np.abs(within) ** 2, axis=1)))

    def power_by_azimuth(self, azimuths: Floats) -> Floats:
        """Counts a ray that leaves behind the panel at its mirror image in front."""
        departures = np.radians(profile(self.model).angles[0])
        seen = np.degrees(np.arcsin(np.sin(departures))).ravel()
        nearness = np.exp(-(((azimuths[:, None] - seen) / 1.5) ** 2) / 2)
        return np.asarray(nearness @ _ray_powers(self.model).ravel())

    def ages(self, random: np.random.Generator | None = None) -> Floats:
        return ages_up_to(_RESOLVED, _FAR, random)

    def draw(
        self, random: np.random.Generator, count: int, positions: Floats, *, pairwise: bool = False
    ) -> Rays:
        table, groups = self.drawn_clusters, -(-count // DROP_LANES)
        # The directions are always drawn, so that the later draws do not depend on the users.
        directions = random.uniform(-_SECTOR, _SECTOR, groups * DROP_LANES // 2)
        turned = directions if self.scattered_users else np.zeros_like(directions)
        geometry = _geometry(table, random, np.repeat(turned, 2))
        # Evenly spread headings take most of their own noise out of a mean over drops.
        headings = np.resize((np.arange(count) + random.random(count)) / count, groups * DROP_LANES)
        turns = headings.astype(np.float32).reshape(-1, DROP_LANES)
        leaks, delays = np.where(table.direct, -1, table.leak), self._delay_phases(table)
        return Rays.of(random, geometry, turns, leaks, delays, self.antennas, positions, count)

    def paths(self, random: np.random.Generator, count: int, span: float) -> Paths:
        rays = self.draw(random, count, np.zeros(1))
        return lambda positions: replace(rays, positions=positions)

    def _delay_phases(self, table: Profile) -> Complexes:
        """Returns the phasor of each cluster's delay on each subband: (subband, cluster)."""
        centres = (np.arange(self.subbands) + 0.5) / self.subbands - 0.5
        return np.exp(-2j * np.pi * self.spread_by_band * np.outer(centres, table.delays))

    @property
    def drawn_clusters(self) -> Profile:
        return _without_faint(self.model) if self.one_beam else profile(self.model)


@cache
def _without_faint(model: str) -> Profile:
    """Returns the profile without its faintest clusters, which mostly leave behind the panel."""
    table, shares = profile(model), _ray_powers(model).sum(axis=1)
    order = np.argsort(shares)
    kept = np.sort(order[np.cumsum(shares[order]) > _FAINT])
    angles = np.ascontiguousarray(table.angles[:, kept])
    return Profile(table.delays[kept], table.powers[kept], angles, table.leak, table.direct[kept])


@cache
def _doppler_spectra(model: str) -> Floats:
    """Returns each cluster's power shares at `_DOPPLERS`, by sector: (heading, cluster, ν)."""
    _, azimuths, _, zeniths = np.radians(profile(model).angles, dtype=float)
    # Every azimuth meets every zenith, and each zenith stands for one part of the sector.
    parts = (np.arange(HEADINGS)[:, None] + (np.arange(RAYS) + 0.5) / RAYS) * 2 * np.pi / HEADINGS
    dopplers = np.sin(zeniths)[:, None] * np.cos(azimuths[..., None] - parts[:, None, None])
    places = np.interp(dopplers, _DOPPLERS, range(len(_DOPPLERS))).reshape(-1, RAYS**2)
    below = np.minimum(places.astype(int), len(_DOPPLERS) - 2)
    cells = (below + len(_DOPPLERS) * np.arange(len(places))[:, None]).ravel()
    onward, size = (places - below).ravel(), len(places) * len(_DOPPLERS)
    shares = np.bincount(cells, 1 - onward, size) + np.bincount(cells + 1, onward, size)
    return np.asarray(shares.reshape(HEADINGS, -1, len(_DOPPLERS)) / RAYS**2)


@cache
def _ray_powers(model: str, scattered_users: bool = False) -> Floats:
    """Returns each ray's mean share (cluster, ray) of the power after the element pattern."""
    table = profile(model)
    widest = _SECTOR if scattered_users else 0
    turned = np.linspace(-widest, widest, 64 * DROP_LANES)
    amplitudes = _geometry(table, np.random.default_rng(0), turned)[:, :, -1]
    powers = np.mean(amplitudes**2, axis=(0, -1), dtype=float) * _received_shares(table)[:, None]
    return np.asarray(powers / powers.sum())


def _received_shares(table: Profile) -> Floats:
    """Returns the share of a ray's power between a slanted element and a receive antenna."""
    return np.where(table.direct, 1, 1 + table.leak**2) / 2


def _geometry(table: Profile, random: np.random.Generator, turned: Floats) -> Floats:
    """Draws the geometry for `Rays.of`, with each drop's AoDs rotated by ``turned`` degrees."""
    shape = len(turned) // DROP_LANES, len(table.delays), 3, DROP_LANES
    return _couple(
        table.angles,
        np.sqrt(table.powers).astype(np.float32),
        _received_shares(table).astype(np.float32),
        _shuffles()[random.integers(len(_shuffles()), size=shape)],
        turned.astype(np.float32).reshape(-1, DROP_LANES),
    )


@cache
def _shuffles() -> Integers:
    """Returns random orders of the rays. Picking one is much faster than shuffling anew."""
    orders = np.tile(np.arange(RAYS, dtype=np.uint8), (4096, 1))
    return np.random.default_rng(0).permuted(orders, axis=1)


@kernel(fastmath=True)
def _couple(
    angles: Floats, sizes: Floats, shares: Floats, orders: Integers, turned: Floats
) -> Floats:
    """Couples the rays' angles by ``orders``, applies the element, and normalises each drop."""
    groups, clusters, _, lanes, rays = orders.shape
    geometry = np.empty((groups, clusters, 5, rays, lanes), np.float32)
    power = np.empty(lanes, np.float32)
    for group in range(groups):
        power.fill(0)
        for cluster in range(clusters):
            rows = geometry[group, cluster]
            for kind in range(3):
                for lane in range(lanes):
                    for ray in range(rays):
                        order = orders[group, cluster, kind, lane, ray]
                        rows[kind + 1, ray, lane] = angles[kind + 1, cluster, order]
            for ray in range(rays):
                for lane in range(lanes):
                    rows[0, ray, lane] = angles[0, cluster, ray] + turned[group, lane]
            azimuth, zenith, size = rows[0].reshape(-1), rows[2].reshape(-1), rows[4].reshape(-1)
            for i in range(len(size)):
                size[i] = _element_amplitude(azimuth[i], zenith[i])
            for ray in range(rays):
                for lane in range(lanes):
                    rows[4, ray, lane] *= sizes[cluster, ray]
                    power[lane] += shares[cluster] * rows[4, ray, lane] ** 2
        scale = np.float32(1) / np.sqrt(power)
        for cluster in range(clusters):
            for ray in range(rays):
                for lane in range(lanes):
                    geometry[group, cluster, 4, ray, lane] *= scale[lane]
    return geometry


@kernel(fastmath=True, inline="always")
def _element_amplitude(azimuth: np.float32, zenith: np.float32) -> np.float32:
    """Returns TR 38.901's Table 7.3-1 over its peak. The library's exp would not vectorise."""
    f = np.float32
    facing, tilt = azimuth - f(360) * np.rint(azimuth * f(1 / 360)), zenith - f(90)
    decibels = min(f(12 / 65**2) * (facing * facing + tilt * tilt), f(30))
    y = decibels * f(-np.log(10) / 20 / 16)
    root = f(1) + y * (f(1) + y * (f(1 / 2) + y * (f(1 / 6) + y * (f(1 / 24) + y * f(1 / 120)))))
    return f(root**16)
