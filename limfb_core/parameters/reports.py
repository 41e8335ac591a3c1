"""The reports by name. A new one is a class in `feedback`, a row here, and a name in `names`."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..channel.antennas import Panel
from ..errors import ParameterError, listed
from ..feedback import etype2, families, wifi
from ..feedback.grassmannian import ANTENNAS, RANK_TWO, SIZES
from ..feedback.ideal import Ideal
from ..feedback.listed import Listed
from ..feedback.lte import LTE_PORTS
from ..feedback.panels import NR_PANELS, panel_name
from ..feedback.scheme import Scheme
from .channels import CHANNELS
from .names import HIGHEST_RANK

if TYPE_CHECKING:
    from .table import Parameters

ANY_ANTENNAS = range(2, 33)
Rivals = list[dict[str, Any]]


class ReportKind(NamedTuple):
    """``reads`` names the parameters that only some reports have.

    ``build`` takes the panel and the rank, which is at most ``highest_rank`` of the antennas.
    ``rivals`` lists the changes to the report that a search for the cheapest design tries.
    """

    label: str
    antennas: Sequence[int]
    reads: tuple[str, ...]
    highest_rank: Callable[[int], int]
    build: Callable[["Parameters", Panel, int], Scheme]
    rivals: Callable[["Parameters"], Rivals] = lambda _: [{}]

    @property
    def has_panel(self) -> bool:
        return "panel" in self.reads


def has_free_size(codebook: str) -> bool:
    return codebook in REPORTS and "n" in REPORTS[codebook].reads


def sizes_of(family: str, rank: int) -> tuple[int, ...]:
    """For a family whose size is free."""
    return RANK_TWO[1] if family == "grassmannian" and rank > 1 else SIZES


def copies_of(p: "Parameters") -> int:
    """How often a listed report sends its last field."""
    return (p.subbands or 1) if p.pmi == "subband" else 1


def _listed(p: "Parameters", panel: Panel, rank: int) -> Scheme:
    is_free = has_free_size(p.codebook)
    if is_free and p.n not in sizes_of(p.codebook, rank):
        largest, at = sizes_of(p.codebook, rank)[-1], f" at rank {rank}" * (rank > 1)
        raise ParameterError(f"n must be a power of two from 2 to {largest}{at}, not '{p.n}'.", "n")
    # What a family ignores is left out, so that equal codebooks are one object.
    size, seed = p.n * is_free, p.seed * (p.codebook == "random")
    own_panel = panel if p.codebook == "nr-type1" else None
    return Listed(families.built_in(p.codebook, p.nt, size, own_panel, seed, rank), copies_of(p))


def _enhanced(p: "Parameters", panel: Panel, rank: int) -> Scheme:
    allowed, subbands = etype2.combinations_for(p.nt, p.subbands or 1), p.subbands or 1
    if p.combination not in allowed:
        where = f"on {p.nt} ports" + f" with {subbands} subbands" * (p.nt == 32)
        message = f"combination must be {listed(allowed, 'or')} {where}, not {p.combination}."
        raise ParameterError(message, "combination")
    if subbands > etype2.NR_SUBBANDS:
        message = f"subbands must be at most {etype2.NR_SUBBANDS} for nr-etype2, not {subbands}."
        raise ParameterError(message, "subbands")
    return etype2.EnhancedType2(p.nt, rank, panel, p.combination, subbands)


def _most_selected(antennas: int) -> int:
    return max(
        rank
        for rank in range(1, antennas)
        if rank <= HIGHEST_RANK and math.comb(antennas, rank) <= families.LARGEST
    )


def _every_size(p: "Parameters") -> Rivals:
    return [{"n": size} for size in sizes_of(p.codebook, 1)]


def _nr_reports(p: "Parameters") -> Rivals:
    """A real panel is given, and then the choice is among all of NR's reports."""
    if p.codebook == "nr-type1" and not CHANNELS[p.channel].has_panel:
        return [{"panel": panel_name(panel)} for panel in NR_PANELS[p.nt]]
    is_one_band = CHANNELS[p.channel].is_flat or p.subbands == 1
    forms = ("wideband",) if is_one_band else ("wideband", "subband")
    return [
        *({"codebook": "nr-type1", "pmi": form} for form in forms),
        *({"codebook": "nr-etype2", "combination": c} for c in etype2.combinations_for(p.nt)),
    ]


_SIZED = ("n", "pmi")
REPORTS = {
    "grassmannian": ReportKind(
        "Grassmannian", ANTENNAS, _SIZED, lambda nt: 1 + (nt in RANK_TWO[0]), _listed, _every_size
    ),
    "random": ReportKind("Random", ANY_ANTENNAS, _SIZED, lambda nt: nt, _listed, _every_size),
    "dft": ReportKind("DFT", ANY_ANTENNAS, _SIZED, lambda _: 1, _listed, _every_size),
    "selection": ReportKind("Selection", ANTENNAS, ("pmi",), _most_selected, _listed),
    "lte": ReportKind("LTE", LTE_PORTS, ("pmi",), lambda nt: nt, _listed),
    "nr-type1": ReportKind(
        "NR Type I", tuple(NR_PANELS), ("pmi", "panel"), lambda nt: nt, _listed, _nr_reports
    ),
    "nr-etype2": ReportKind(
        "NR eType II",
        tuple(NR_PANELS)[1:],
        ("combination", "panel"),
        lambda _: 2,
        _enhanced,
        _nr_reports,
    ),
    "wifi": ReportKind(
        "Wi-Fi angles",
        range(2, wifi.MOST_ANTENNAS + 1),
        ("angle_bits",),
        lambda nt: nt,
        lambda p, _, rank: wifi.Givens(p.nt, rank, p.angle_bits, p.subbands or 1),
        lambda p: [{"angle_bits": name} for name in wifi.resolutions_for(p.users)],
    ),
    "ideal": ReportKind(
        "Unquantised", ANY_ANTENNAS, (), lambda nt: nt, lambda p, _, rank: Ideal(p.nt, rank)
    ),
}
