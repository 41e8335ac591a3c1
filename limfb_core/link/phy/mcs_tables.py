"""The standards' modulation and coding schemes (MCS), and the channel qualities (CQI) they report.

NR's are from TS 38.214, Tables 5.1.3.1-1 and -2 and 5.2.2.1-2 and -3. Wi-Fi's are 802.11ax's.
"""

from typing import NamedTuple


class Scheme(NamedTuple):
    """A modulation of so many ``bits`` a symbol, with a code rate."""

    bits: int
    code_rate: float

    @property
    def efficiency(self) -> float:
        """The data bits in one resource element of one layer."""
        return self.bits * self.code_rate


class McsTable(NamedTuple):
    """The ``schemes`` that can be sent, by MCS index, and those of CQI 1 to 15, if it has a CQI."""

    schemes: tuple[Scheme, ...]
    cqis: tuple[Scheme, ...] = ()


def _in_1024ths(rates_by_bits: dict[int, tuple[float, ...]]) -> tuple[Scheme, ...]:
    return tuple(
        Scheme(bits, rate / 1024) for bits, rates in rates_by_bits.items() for rate in rates
    )


_CQI_1 = _in_1024ths(
    {2: (78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873, 948)}
)
_CQI_2 = _in_1024ths(
    {2: (78, 193, 449), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873), 8: (711, 797, 885, 948)}
)
_MCS_1 = _in_1024ths(
    {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    }
)
_MCS_2 = _in_1024ths(
    {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    }
)
_WIFI_RATES = {
    1: (1 / 2,),
    2: (1 / 2, 3 / 4),
    4: (1 / 2, 3 / 4),
    6: (2 / 3, 3 / 4, 5 / 6),
    8: (3 / 4, 5 / 6),
    10: (3 / 4, 5 / 6),
}

MCS_TABLES = {
    "nr-64qam": McsTable(_MCS_1, _CQI_1),
    "nr-256qam": McsTable(_MCS_2, _CQI_2),
    "lte": McsTable(_CQI_1, _CQI_1),  # LTE's own MCS are block sizes, so its CQI rows stand in.
    "wifi": McsTable(
        tuple(Scheme(bits, rate) for bits, rates in _WIFI_RATES.items() for rate in rates)
    ),
}
