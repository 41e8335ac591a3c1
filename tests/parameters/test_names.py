import pytest

from limfb_core.link.channel.spectra import SPECTRA
from limfb_core.link.csi.shapes import RESOLUTIONS
from limfb_core.parameters.catalogue import CHANNELS, NUMEROLOGIES, PREDICTORS, RATE_MODELS, REPORTS
from limfb_core.parameters.table import SPECS

TABLES = {
    "channel": CHANNELS,
    "spectrum": SPECTRA,
    "codebook": REPORTS,
    "angle_bits": RESOLUTIONS,
    "numerology": NUMEROLOGIES,
    "predictor": PREDICTORS,
    "mcs": RATE_MODELS,
}


@pytest.mark.parametrize("name", TABLES)
def test_the_names_are_those_of_what_exists(name):
    assert tuple(SPECS[name].kind.table) == tuple(TABLES[name])
